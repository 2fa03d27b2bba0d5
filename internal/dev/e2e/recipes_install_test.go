package e2e

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

const (
	recipesPage    = "../../../docs/recipes.md"
	packagedConfig = "/etc/logkarp/logkarp.toml"
	routingKey     = "0123456789abcdef0123456789abcdef"
)

// A codeBlock is a fenced block of the recipes page, with the heading above it.
type codeBlock struct {
	heading string
	text    string
}

// printedBlocks returns the page's blocks in one language.
func printedBlocks(language string) []codeBlock {
	fenced := regexp.MustCompile("(?s)```" + language + "\n(.*?)```")
	var blocks []codeBlock
	for section := range strings.SplitSeq(testenv.Read(recipesPage), "\n## ") {
		heading, body, _ := strings.Cut(section, "\n")
		for _, match := range fenced.FindAllStringSubmatch(body, -1) {
			blocks = append(blocks, codeBlock{heading: heading, text: match[1]})
		}
	}
	return blocks
}

// quoted returns a setting, and fails the test unless the page's prose gives it in these words.
func quoted(t *testing.T, setting string) string {
	t.Helper()
	if !strings.Contains(testenv.Read(recipesPage), "`"+setting+"`") {
		t.Fatalf("the page no longer gives the setting %s", setting)
	}
	return setting
}

// An installation is a host whose folder stands for the root of a machine with the
// package on it. Its methods take paths as they are on that machine.
type installation struct {
	*host
	journal *testenv.Journal
	slack   *testenv.Receiver
	pager   *testenv.Receiver
}

// newInstallation lays out /etc/logkarp as systemd/install.sh does, and adds empty logs and the secrets.
func newInstallation(t *testing.T) *installation {
	in := &installation{
		host:    newHost(t, ""),
		journal: &testenv.Journal{Dir: t.TempDir()},
		slack:   testenv.StartReceiver(t),
		pager:   testenv.StartReceiver(t),
	}
	in.env = []string{"TZ=UTC", "CREDENTIALS_DIRECTORY=" + in.path("/etc/credstore")}
	in.write("/etc/credstore/slack", in.slack.URL+"\n")
	in.write("/etc/credstore/pagerduty", routingKey+"\n")

	in.write(packagedConfig, in.relocated(testenv.Read("../../../configs/logkarp.toml")))
	testenv.Check(t, os.CopyFS(in.path("/etc/logkarp/rules"), os.DirFS("../../../configs/rules")))
	testenv.Check(t, os.Mkdir(in.path("/etc/logkarp/conf.d"), 0o755))

	for _, log := range []string{authLog, accessLog, shopLog, jobsLog, backupLog} {
		in.write(log, "")
	}
	// journalctl cannot follow a journal that has no entry.
	in.journal.Skew = -2 * troubleAge
	in.journal.Add(t, "_HOSTNAME=web1|SYSLOG_IDENTIFIER=systemd|MESSAGE=Reached target Multi-User System.")
	return in
}

// relocated points a config or a command at the test's folder, journal and pager. It changes nothing else.
func (in *installation) relocated(text string) string {
	return strings.NewReplacer(
		"/var/lib/logkarp", in.path("state"),
		"/var/", in.path("/var")+"/",
		"/etc/", in.path("/etc")+"/",
		`type = "journal"`, "type = \"journal\"\ndirectory = '"+in.journal.Dir+"'",
		"journalctl ", "journalctl --directory "+in.journal.Dir+" ",
		"https://events.pagerduty.com", in.pager.URL,
	).Replace(text)
}

func (in *installation) write(path, text string) {
	testenv.Write(in, in.path(path), text)
}

// add saves a recipe in conf.d, and does what the page says to do with it.
func (in *installation) add(r recipeCase) {
	in.write(r.path(), in.relocated(recipe(in.T, r.heading)))
	if r.prepare != nil {
		r.prepare(in)
	}
}

// replaceLine replaces the one line of a file that starts with a prefix.
func (in *installation) replaceLine(path, prefix, replacement string) {
	in.Helper()
	line := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(prefix) + `.*$`)
	text := testenv.Read(in.path(path))
	if count := len(line.FindAllString(text, -1)); count != 1 {
		in.Fatalf("%s has %d lines that start with %s, want 1", path, count, prefix)
	}
	in.write(path, line.ReplaceAllLiteralString(text, replacement))
}

// addToRule adds a setting to a rule's table.
func (in *installation) addToRule(path, rule, setting string) {
	in.Helper()
	name := `name = "` + rule + `"`
	in.replaceLine(path, name, name+"\n"+setting)
}

// command returns the binary's command line for the packaged config.
func (in *installation) command(verb string) *exec.Cmd {
	cmd := exec.Command(binary, verb, "--config", in.path(packagedConfig))
	cmd.Env = append(os.Environ(), in.env...)
	return cmd
}

// checkIsClean expects check to pass, and to say nothing but that and the sizes of lists.
func (in *installation) checkIsClean() {
	in.Helper()
	out, err := in.command("check").CombinedOutput()
	clean := regexp.MustCompile(`^(rule "[^"]+": \S+: \d+ entr(y|ies)\n)*\S+ is ok: .*\n$`)
	if err != nil || !clean.Match(out) {
		in.Fatalf("check is not clean (%v):\n%s", err, out)
	}
}

// startService runs the daemon as the unit does.
func (in *installation) startService() {
	in.Helper()
	in.Process = testenv.Start(in.T, in.command("run"))
	in.says("started")
}
