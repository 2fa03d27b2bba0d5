package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A commandCase says what a shell command of the recipes page prints.
type commandCase struct {
	// part tells the command from the page's others.
	part string
	// usesDefaultConfig is for a command that looks in /etc/logkarp by itself.
	usesDefaultConfig bool
	prints            string
	// omits is a text that it must leave out, if there is one.
	omits string
}

func commandCases() []commandCase {
	return []commandCase{
		{part: "logkarp check", usesDefaultConfig: true, prints: "is ok"},
		{part: "logkarp send-test slack", usesDefaultConfig: true, prints: "200"},
		{part: "--match address", prints: "203.0.113.0/24  2 "},
		{part: "5xx.toml", prints: "server-errors  2 "},
		{part: "ssh.toml", prints: "ssh-brute-force  2 "},
		{part: "known.txt", prints: "Out of memory", omits: "CMD"},
	}
}

// shell runs a line of the page in the test's folder, without sudo, and returns its output. It must not complain.
func (in *installation) shell(line string) string {
	in.Helper()
	line = strings.TrimPrefix(line, "sudo ")
	cmd := exec.CommandContext(in.Context(), "sh", "-c", in.relocated(line))
	cmd.Dir = in.dir
	cmd.Env = append(os.Environ(), "TZ=UTC", "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"))
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		in.Errorf("%s: %v\n%s", line, err, stderr.String())
	}
	return string(out)
}

func TestEveryCommandAmongTheRecipesPrintsWhatThePageSays(t *testing.T) {
	t.Parallel()
	in := newInstallation(t)
	for _, r := range allRecipes() {
		in.add(r)
	}
	in.logTrouble()
	in.write("known.txt", "(root) CMD (\n")
	in.write("/var/log/syslog", "Jan  5 09:30:09 web1 kernel: Out of memory: Killed process 640 (postgres)\n"+
		"Jan  5 09:30:10 web1 cron[455]: (root) CMD (run-parts /etc/cron.hourly)\n")

	var lines []string
	for _, block := range printedBlocks("sh") {
		lines = append(lines, strings.Split(strings.TrimSpace(block.text), "\n")...)
	}
	cases := commandCases()
	if len(lines) != len(cases) {
		t.Fatalf("the page has %d commands, but commandCases has %d", len(lines), len(cases))
	}
	for _, c := range cases {
		index := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, c.part) })
		if index < 0 {
			t.Fatalf("the page has no command with %q", c.part)
		}
		line := lines[index]
		if c.usesDefaultConfig {
			line += " --config " + packagedConfig
		}
		out := in.shell(line)
		mustHave(t, out, c.prints)
		if c.omits != "" && strings.Contains(out, c.omits) {
			t.Errorf("%s printed %q:\n%s", line, c.omits, out)
		}
	}
	if messages := in.slackMessages(); len(messages) != 1 {
		t.Errorf("Slack got %q, want only the test message", messages)
	}
}
