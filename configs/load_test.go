package configs

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

const aRule = "[[rule]]\nname = \"r\"\npatterns = \"x\"\n"

// load writes logkarp.toml and other files, given as name and content, and loads it.
func load(t *testing.T, text string, others ...string) (*Config, string, error) {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(others); i += 2 {
		testenv.Write(t, filepath.Join(dir, others[i]), others[i+1])
	}
	cfg, err := Load(Options{Path: testenv.Write(t, filepath.Join(dir, "logkarp.toml"), text)})
	return cfg, dir, err
}

func TestAConfigComesBackComplete(t *testing.T) {
	t.Setenv("HOOK", "https://example.com/a")
	cfg, dir, err := load(t, `state_dir = "state"
include = "conf.d/*.toml"
max_queue_size = "64MiB"
[[source]]
name = "app"
paths = "logs/*.log"
exclude = ["debug.log", "logs/old/*"]
encoding = "latin1"
[[sink]]
name = "ops"
type = "webhook"
url = "${HOOK}?t=${file:token}&$${x}"
timeout = "90s"
`, "token", "s3cret\n", "conf.d/.#a.toml", "an editor's", "conf.d/list.txt", "# note\n\n  one \t\n\\#two\n\uFEFF${HOOK}\n",
		"conf.d/a.toml", "[[rule]]\nname = 'r'\npattern_files = 'list.txt'\nsinks = 'ops'\n[rule.labels]\nteam = 'infra'\n")
	testenv.Check(t, err)
	source, rule, sink := cfg.Sources[0], cfg.Rules[0], cfg.Sinks[0]
	for _, c := range [][2]any{
		{cfg.StateDir, dir + "/state"}, {cfg.MaxQueueSize, Size(64 << 20)},
		{source.Paths, []string{dir + "/logs/*.log"}}, {source.Exclude, []string{"**/debug.log", dir + "/logs/old/*"}},
		{[]string{source.Type, source.Start, source.Format, source.Encoding}, []string{"file", "end", "text", "windows-1252"}},
		{rule.Lists, [][]string{{"one", "#two", "${HOOK}"}}}, {rule.Labels, map[string]string{"team": "infra"}}, {rule.Severity, "warning"},
		{sink.URL, "https://example.com/a?t=s3cret&${x}"}, {sink.Timeout, 90 * time.Second}, {sink.Format + sink.WhenFull, "jsonblock"},
		{len(cfg.Sinks), 1}, {cfg.Inputs.Files(), []string{dir + "/conf.d/a.toml", dir + "/conf.d/list.txt", dir + "/logkarp.toml", dir + "/token"}},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf("got %#v, want %#v", c[0], c[1])
		}
	}
}

func TestEveryProblemIsReportedAtOnceWithItsLine(t *testing.T) {
	_, dir, err := load(t, `[[source]]
name = "app"
paths = ["a.log"]

[[rule]]
name = "ssh"
patern = "x"
pattern_files = ["missing.txt"]

[[rule]]
name = "ssh"
patterns = [
  "fine", # a comment with [[rule]] and a "
  "",
]
sources = ["ap"]
sinks = ["nowhere"]
`)
	want := `logkarp.toml:7: rule "ssh": unknown key "patern" (did you mean "patterns"?)
logkarp.toml:8: rule "ssh": pattern list missing.txt: no such file or directory
logkarp.toml:11: rule "ssh": duplicate name "ssh": it is first used at logkarp.toml:6
logkarp.toml:14: rule "ssh": empty pattern: it would match everywhere
logkarp.toml:16: rule "ssh": unknown source "ap" (did you mean "app"?)
logkarp.toml:17: rule "ssh": unknown sink "nowhere"`
	if err == nil || strings.ReplaceAll(err.Error(), dir+"/", "") != want {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

func TestEachSlipGetsOneMessageThatNamesTheFix(t *testing.T) {
	source, hook := "[[source]]\nname = 's'\n", "[[sink]]\nname = 'k'\ntype = 'webhook'\nurl = 'https://example.com/'\n"
	for _, c := range [][2]string{
		{"[rule]\nname = 'r'", ":1: [rule] needs double brackets: write [[rule]]"},
		{"[[rule]]\nname = “r”", ":2: “ is a curly quote"},
		{source + `paths = ["C:\Users\me\app.log"]`, `:3: in double quotes a backslash starts an escape: use single quotes for a Windows path or a regex, as in 'C:\Users\me\app.log'`},
		{source + `paths = ["C:\temp\new"]`, `as in 'C:\temp\new'`},
		{aRule + `regex = "\d+"`, `as in '\d+'`},
		{aRule + "regex = '('", ":4: rule \"r\": regex: error parsing regexp: missing closing )"},
		{`redact = "\bcard\b"`, "put a regex in single quotes"},
		{aRule + "regex = '(?<=a)b'", "cannot look ahead or behind"},
		{"\xff\xfe\x00\x00#\x00\x00\x00", ":1: byte 0xFF is not valid UTF-8"},
		{aRule + "ignore_case = 'yes'", "ignore_case: expected true or false"},
		{aRule + "cooldown = 10", `cooldown: expected a number with a unit, in quotes, like "90s"`},
		{aRule + "cooldown = '1w'", `"1w" is not a positive duration`},
		{aRule + "threshold = 5", "threshold needs a window"},
		{aRule + "window = '1m'", "window needs a threshold"},
		{aRule + "absent_for = '1m'\ncooldown = '1m'", "absent_for cannot be combined"},
		{aRule + "severity = 'fatal'", `severity "fatal" is not one of warning, info, error, critical`},
		{aRule + "labels = 3", "labels: expected a table of strings"},
		{aRule + "labels = { a = 3 }", "labels: expected a table of strings"},
		{aRule + "sinks = []", "sinks is empty"},
		{aRule + "context_after = 1001", "context_after is 1001, and the limit is 1000"},
		{aRule + "state_dir = 'x'", "it belongs at the top of the file"},
		{"[[rule]]\nname = 'r'\npatterns = [1]", "patterns: expected a string or a list of strings"},
		{"[[rule]]\nname = 'r'", "no patterns"},
		{"[[rule]]\npatterns = 'x'", `:1: rule: "name" is missing`},
		{"[[rule]]\nname = 'r'\npatterns = '" + strings.Repeat("x", 65537) + "'", ":3: rule \"r\": a pattern has 65537 bytes, and the limit is 64 KiB"},
		{"[[rules]]\nname = 'r'", `:1: unknown key "rules" (did you mean "rule"?)`},
		{"rule = 3", `"rule" must be tables`},
		{"x = " + strings.Repeat("[", 100_000), ":1: 65 levels of nesting, and the limit is 64"},
		{strings.Repeat("a.", 100) + "a = 1", "65 levels of nesting"},
		{"max_queue_size = '1,5GiB'", `"1,5GiB" is not a positive size`},
		{"include = 'other.toml'", "there is no file"},
		{"[http]\nlisten = '9471'", `:2: http: listen "9471" is not an address`},
		{"a = \"caf\xe9\"\n", ":1: byte 0xE9 is not valid UTF-8"},
		{"\xff\xfe#\x00\n\x00\x00\xd8#\x00", ":2: 0xD800 is half of a surrogate pair"},
		{source, `"paths" is missing`},
		{source + "paths = 'a[.log'", "is not a valid glob"},
		{source + "paths = 'a'\nunits = 'ssh'", `key "units" is for type journal, not file`},
		{source + "paths = 'a'\nencoding = 'klingon'", `unknown encoding "klingon"`},
		{source + "paths = '${LOGKARP_UNSET}'", "the environment variable LOGKARP_UNSET is not set"},
		{source + "type = 'syslog'\nlisten = ':514'", `listen ":514" is not like "udp://`},
		{"[[sink]]\nname = 'k'", `"type" is missing`},
		{"[[sink]]\nname = 'k'\ntype = 'webhook'\nurl = 'hooks.example.com/T0KEN'", "url is not a valid URL that starts with https://"},
		{"[[sink]]\nname = 'k'\ntype = 'webhook'\nurl = T0KEN", ":4: invalid TOML at or after url"},
		{hook + "secret = 'T0KEN!'", `secret must be "whsec_"`},
		{hook + "format = 'pagerduty'", `"routing_key" is missing`},
		{hook + "topic = 'T0KEN'", `key "topic" is for format ntfy`},
		{hook + "token = 'T0KEN'", `key "token" is for type nats, not webhook`},
		{hook + "ca_file = 'none.pem'", ":5: sink \"k\": ca_file: open "},
		{hook + "headers = { A = \"T0KEN\\n\" }", `header "A" has a character`},
	} {
		_, _, err := load(t, c[0])
		refusal, _ := errors.AsType[*Error](err)
		if refusal == nil || len(refusal.Problems) != 1 || !strings.Contains(err.Error(), c[1]) || strings.Contains(err.Error(), "T0KEN") {
			t.Errorf("%.80q\n got %v\nwant only %s", c[0], err, c[1])
		}
	}
}

func TestConfigsAndListsLoadHoweverTheyWereSaved(t *testing.T) {
	lists := testenv.Savings("# ошибки\nошибка\n磁盘已满\ncafé\n")
	for how, text := range testenv.Savings("[[rule]]\nname = 'é'\npattern_files = 'list'\npatterns = ['😀']\n") {
		cfg, _, err := load(t, text, "list", lists[how])
		if err != nil {
			t.Errorf("%s: %v", how, err)
		} else if r := cfg.Rules[0]; r.Name != "é" || r.Patterns[0] != "😀" || !slices.Equal(r.Lists[0], []string{"ошибка", "磁盘已满", "café"}) {
			t.Errorf("%s: got %+v", how, r)
		}
	}
}

func TestABadListIsNamedWithItsLine(t *testing.T) {
	for list, want := range map[string]string{
		"one\r\ntwo\r\nd\xe9j\xe0\r\n":       "list:3: byte 0xE9 is not valid UTF-8",
		"one\n" + strings.Repeat("x", 1<<17): "list:2: a pattern has 131072 bytes",
		"# nothing\n":                        "the lists are empty",
	} {
		if _, _, err := load(t, "[[rule]]\nname = 'r'\npattern_files = 'list'", "list", list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestANoBreakSpaceInAPatternIsPointedOut(t *testing.T) {
	cfg, _, err := load(t, "[[rule]]\nname = 'r'\npattern_files = 'list'\nunless = 'a\u00a0b'", "list", "fine\ndisk\u00a0full\n")
	if err != nil || len(cfg.Warnings) != 2 || !strings.Contains(cfg.Warnings[0].Message, "list:2: a pattern has a no-break space") {
		t.Errorf("got %+v, %v", cfg, err)
	}
}

func TestAColourCodeInAListIsPointedOut(t *testing.T) {
	cfg, _, err := load(t, "[[rule]]\nname = 'r'\npattern_files = 'list'", "list", "fine\n\x1b[31mpanic\x1b[0m\n")
	if err != nil || len(cfg.Warnings) != 1 || !strings.Contains(cfg.Warnings[0].Message, "list:2: a pattern has a terminal's colour code") {
		t.Errorf("got %+v, %v", cfg, err)
	}
}

func TestAGroupThatNoRecordCanHaveIsPointedOut(t *testing.T) {
	for format, want := range map[string]string{"text": `(did you mean "ip"?)]`, "json": "[]"} {
		cfg, _, err := load(t, aRule+"regex = '(?P<ip>.)'\ngroup_by = ['ipp', 'host']\n[[source]]\nname = 's'\npaths = 'a'\nformat = '"+format+"'")
		if err != nil || len(cfg.Warnings) > 1 || !strings.HasSuffix(fmt.Sprint(cfg.Warnings), want) {
			t.Errorf("%s: got %+v, %v", format, cfg, err)
		}
	}
}

func TestInputsSeeEveryKindOfChange(t *testing.T) {
	for name, change := range map[string]func(dir string) error{
		"in place":  func(dir string) error { return os.WriteFile(dir+"/v1/list", []byte("bb\n"), 0o644) },
		"by rename": func(dir string) error { return os.Rename(dir+"/v2/list", dir+"/v1/list") },
		"link swap": func(dir string) error {
			return errors.Join(os.Symlink("v2", dir+"/new"), os.Rename(dir+"/new", dir+"/data"))
		},
		"new include": func(dir string) error { return os.WriteFile(dir+"/v2/more.toml", nil, 0o644) },
	} {
		dir := t.TempDir()
		testenv.Write(t, dir+"/v1/list", "a\n")
		testenv.Write(t, dir+"/v2/list", "b\n")
		testenv.Check(t, os.Symlink("v1", dir+"/data"))
		cfg, err := Load(Options{Path: testenv.Write(t, dir+"/c.toml", "include = 'v2/*.toml'\n[[rule]]\nname = 'r'\npattern_files = 'data/list'")})
		testenv.Check(t, err)
		before := cfg.Inputs.Equal(cfg.Inputs.Now())
		testenv.Check(t, change(dir))
		if !before || cfg.Inputs.Equal(cfg.Inputs.Now()) {
			t.Errorf("%s: unchanged before: %v, and the change went unseen", name, before)
		}
	}
}

func TestCredentialsDirectoryComesFirst(t *testing.T) {
	t.Setenv("CREDENTIALS_DIRECTORY", filepath.Dir(testenv.Write(t, t.TempDir()+"/hook", "https://example.com/from-systemd\n")))
	cfg, _, err := load(t, "[[sink]]\nname = 'k'\ntype = 'webhook'\nurl = '${file:hook}'", "hook", "https://example.com/beside")
	if err != nil || cfg.Sinks[0].URL != "https://example.com/from-systemd" {
		t.Errorf("got %+v, %v", cfg, err)
	}
}

func TestStateDirIsFoundEvenInABrokenConfig(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("XDG_STATE_HOME", "/xdg")
	for _, c := range []struct{ text, variable, want string }{
		{"# state_dir = 'no'\nstate_dir = 'here' # yes\n[[rule\n", "/systemd", dir + "/here"},
		{"[[rule", "/systemd:/second", "/systemd"},
		{aRule, "", "/xdg/logkarp/c-"},
	} {
		t.Setenv("STATE_DIRECTORY", c.variable)
		if got, err := StateDir(testenv.Write(t, dir+"/c.toml", c.text)); err != nil || !strings.HasPrefix(got, c.want) {
			t.Errorf("got %q, %v, want %s", got, err, c.want)
		}
	}
}

func TestCountingOverSharedLogsIsWarnedAbout(t *testing.T) {
	for format, warnings := range map[string]int{"text": 1, "event": 0} {
		cfg, _, err := load(t, aRule+"cooldown = '1m'\n[[source]]\nname = 's'\ntype = 'nats'\nurl = 'nats://localhost'\nstream = 'S'\nconsumer = 'c'\nformat = '"+format+"'")
		if err != nil || len(cfg.Warnings) != warnings {
			t.Errorf("%s: got %+v, %v", format, cfg, err)
		}
	}
}
