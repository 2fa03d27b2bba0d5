package configs

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestARegexIsToldFromAnOrdinaryLiteral(t *testing.T) {
	for _, regex := range []string{
		`error.*timeout`, `error .* timeout`, `.*failed`, `user .+ from`, `a|b`, `a\|b`, `ERROR|WARN`, `panic:|fatal error:`, `error|timed out|fatal`, `code \d+`, `\d\d\d`, `took \d{4}`,
		`\bpanic\b`, `10\.0\.0\.1`, `\[error\]`, `5[0-9][0-9]`, `from [^ ]+`, `(GET|POST) /admin`, `(?i)error`, `^Traceback`, `^\[`, `denied$`, `^$`,
	} {
		if !looksLikeRegex(regex) {
			t.Errorf("%s is taken for a literal", regex)
		}
	}
	for _, literal := range []string{
		`[error]`, `java.lang.OutOfMemoryError`, `(core dumped)`, `C++`, `a+b`, `$HOME`, `${jndi:`, `*.log`, `*.*`, `/index.php?id=`, `|ERROR|`,
		`ERROR | main`, `C:\Windows\system32\drivers`, `C:\data\work`, `\\server\share`, `DOMAIN\bob`, `^C`, `ADMIN$`, `*** stack smashing detected ***`,
		`*ERROR*`, `SELECT t.* FROM`, `waiting...`, `[10-20]`, `100%`, `\x00`, `cost $`, `../../`, `Outer$Inner`, `O_RDONLY|O_CLOEXEC`, `CEF:0|Security|vendor`, `import java.util.*;`, `HTTP/1.1" 500`,
	} {
		if looksLikeRegex(literal) {
			t.Errorf("%s is taken for a regex", literal)
		}
	}
}

func TestEachSilentSlipGetsOneWarning(t *testing.T) {
	const rule, journal = "[[rule]]\nname = 'r'\n", "[[source]]\ntype = 'journal'\n"
	const sink = "[[sink]]\nname = 'k'\ntype = 'stdout'\n"
	for text, want := range map[string]string{
		rule + "patterns = 'error.*timeout'":                                                         `:3: rule "r": 'error.*timeout' is taken as literal text; for a regex, use the key "regex"`,
		aRule + "unless = 'debug|trace'":                                                             `:4: rule "r": 'debug|trace' is taken as literal text`,
		rule + "pattern_files = 'regexes'":                                                           "the lines of regexes are taken as literal text",
		rule + "patterns = 'a|b'\nshould_match = 'x a|b'":                                            "",
		rule + `patterns = 'a\|b'`:                                                                   `and write | for \|`,
		rule + "patterns = '*Failed*'":                                                               "* is taken as literal text",
		rule + "patterns = 'disk*full'":                                                              "* is taken as literal text",
		rule + "patterns = ['*ERROR*', '*** glibc detected ***', 'robots.txt']":                      "",
		rule + "patterns = 'drop.txt'":                                                               `a list goes in "pattern_files"`,
		aRule + "cooldown = '1m'\n" + sink + "kinds = 'threshold'":                                   "no sink takes its events",
		aRule + "[[sink]]\nname = 'k'\ntype = 'webhook'\nurl = 'https://a.test/...'":                 "the url ends in dots",
		rule + "patterns = '192.0.2.0/24'":                                                           `set match = "address"`,
		aRule + "unless = '192.0.2.0/24'":                                                            `a network goes in "patterns" or "unless_files"`,
		rule + `where = 'client in ["192.0.2.0/24"]'`:                                                "a network goes in",
		rule + "regex = 'error'\nignore_case = true":                                                 "start the regex with (?i)",
		rule + "regex = 'error'\nwhole_word = true":                                                  `put \b at its ends`,
		rule + "regex = '/error/i'":                                                                  "write '(?i)error'",
		aRule + "regex = '/api/'\nignore_case = true":                                                "",
		"include = 'conf.d/*.toml'\n" + aRule:                                                        ":1: include: no file matches",
		"include = 'none/*.toml'\n" + aRule:                                                          "include: no file matches",
		"include = ['rules/*.toml', 'empty/*.toml']":                                                 "",
		"include = ['rules/*.toml', 'conf.d/*.toml']":                                                "include: no file matches",
		aRule + "[[rule]]\nname = 'rr'\nenabled = false":                                             `there is no such rule to turn off (did you mean "r"?)`,
		aRule + journal + "name = 'a'\n" + journal + "name = 'b'":                                    `source "a" reads the same entries, so rule "r" counts each of them twice`,
		aRule + "sources = 'a'\n" + journal + "name = 'a'\n" + journal + "name = 'b'":                "",
		aRule + sink + "kinds = 'absent'":                                                            "no sink takes its events",
		aRule + sink + "rules = ['r', 'logkarp']":                                                    `go only to the sinks in "notify"`,
		aRule + "[[sink]]\nname = 'k'\ntype = 'command'\nrules = 'r'\ncommand = ['true', '{.Line}']": "a template has two braces",
	} {
		cfg, _, err := load(t, text, "regexes", "^\\w{3} cron\n", "conf.d/a.conf", "", "drop.txt", "", "empty/.keep", "", "rules/a.toml", aRule)
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		got := fmt.Sprint(cfg.Warnings)
		if len(cfg.Warnings) != min(1, len(want)) || !strings.Contains(got, want) {
			t.Errorf("%q\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestAHintNamesWhatWasMeantOrNothing(t *testing.T) {
	const source, sink = "[[source]]\nname = 's'\n", "[[sink]]\nname = 'k'\n"
	for text, want := range map[string]string{
		aRule + "exclude = 'x'":                          `unknown key "exclude" (did you mean "unless"?)`,
		aRule + "schedule = 'x'":                         `(did you mean "quiet_hours"? It belongs in a [[sink]])`,
		aRule + "quiet_hours = 'x'":                      `(it belongs in a [[sink]])`,
		aRule + "colour = 'x'":                           `unknown key "colour"`,
		aRule + "description = 'x'":                      `unknown key "description"`,
		aRule + "treshold = 5":                           `(did you mean "threshold"?)`,
		aRule + "context = 5":                            `(did you mean "context_before"?)`,
		aRule + "IgnoreCase = true":                      `(did you mean "ignore_case"?)`,
		aRule + "severity = 'fatal'":                     `(did you mean "critical"?)`,
		aRule + "severity = 'purple'":                    "is not one of warning, info, error, critical",
		sink + "type = 'stdout'\nschedule = 'x'":         `(did you mean "quiet_hours"?)`,
		sink + "type = 'slack'\nurl = 'https://a.test/'": `(write type = "webhook" and format = "slack")`,
		aRule + "cooldown = 10m":                         `need quotes, as in "10m"`,
		sink + "name = 'chat'":                           "Is a line like [[sink]] missing above?",
		sink + "type = 'webhook'\nurl = '$HOOK'":         "a variable is written like ${NAME}",
		"listen = ':1'":                                  "(it belongs below a line [web] or [http], or in a [[source]])",
		source + "type = 'journald'":                     `(did you mean "journal"?)`,
		source + "type = 'docker'":                       `(write type = "file" and format = "docker")`,
		source + "paths = 'a'\nformat = 'nginx'":         `(did you mean "access"?)`,
		source + "paths = 'a'\nignore = 'b'":             `(did you mean "exclude"?)`,
	} {
		if _, _, err := load(t, text); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%q\n got %v\nwant it to end in %s", text, err, want)
		}
	}
}

func TestSeveritiesAndDaysAreTakenAsPeopleWriteThem(t *testing.T) {
	cfg, _, err := load(t, aRule+"severity = 'ERROR'\ncooldown = '1d'\n[[sink]]\nname = 'k'\ntype = 'stdout'\nmin_severity = 'warn'")
	testenv.Check(t, err)
	if r := cfg.Rules[0]; r.Severity != SeverityError || r.Cooldown != 24*time.Hour || cfg.Sinks[0].MinSeverity != SeverityWarning {
		t.Errorf("got %+v and %+v", r, cfg.Sinks[0])
	}
}

func TestATableWithOnlyANameTurnsOffTheRuleOfThatName(t *testing.T) {
	const off = "enabled = false\n"
	for text, want := range map[string]int{aRule + "[[rule]]\nname = 'r'\n" + off: 0, aRule + off + aRule: 1} {
		cfg, _, err := load(t, text)
		testenv.Check(t, err)
		if len(cfg.Rules) != want {
			t.Errorf("%q leaves %d rules", text, len(cfg.Rules))
		}
	}
}

func TestATildeIsTheHomeFolderUnlessAFolderHasThatName(t *testing.T) {
	home := filepath.Join(t.TempDir(), "[me]")
	t.Setenv("HOME", home)
	testenv.Write(t, home+"/list", "x\n")
	const text = "state_dir = '~/state'\n[[source]]\nname = 's'\npaths = ['~/*.log', '~nobody-here/a']\n[[rule]]\nname = 'r'\npattern_files = '~/list'\n"
	cfg, dir, err := load(t, text)
	testenv.Check(t, err)
	stateDir, err := StateDir(dir + "/logkarp.toml")
	testenv.Check(t, err)
	if want := []string{EscapeGlob(home) + "/*.log", dir + "/~nobody-here/a"}; !slices.Equal(cfg.Sources[0].Paths, want) || stateDir != home+"/state" {
		t.Errorf("got %q and %s", cfg.Sources[0].Paths, stateDir)
	}
	testenv.Check(t, os.Mkdir(dir+"/~", 0o700))
	if stateDir, _ = StateDir(dir + "/logkarp.toml"); stateDir != dir+"/~/state" {
		t.Errorf("got %s", stateDir)
	}
}

func TestAValueWithNoQuotesIsNotRepeatedUnderAMisspeltKey(t *testing.T) {
	for _, value := range []string{"hunterTwo", "0123456789", "123456789012345678901234567890", "1234-56-78"} {
		_, _, err := load(t, "[[sink]]\ntokn = "+value)
		if err == nil || strings.Contains(err.Error(), value[:6]) || !strings.Contains(err.Error(), "quotes") {
			t.Errorf("%s: got %v", value, err)
		}
	}
}
