package configs

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestACommandIsCheckedAndWarnedAbout(t *testing.T) {
	for command, want := range map[string]string{
		`["true", "{{.Line}}"]`:                        "ok []",
		`["sh", "-c", 'echo "$1"', "sh", "{{.Line}}"]`: "ok []",
		`["true", "ssh", "{{.Line}}"]`:                 "ok []",
		`[]`:                                           `"command" is missing`,
		`[""]`:                                         "start with a program",
		`["/bin/{{.Rule}}"]`:                           "cannot hold a template",
		`["true", "a\u0000"]`:                          "NUL",
		`["/no/such/program"]`:                         "cannot be run, and its events wait until it can: no such file",
		`["./c.toml"]`:                                 "/c.toml\" cannot be run, and its events wait until it can: permission denied",
		`"echo hello"`:                                 "there is no shell",
		`["sh", "-ec", "--", "echo {{.Line}}"]`:        "sh reads an argument",
		`["env", "python3", "-c", "f('{{.Line}}')"]`:   "python3 reads an argument",
		`["sudo", "nft", "add", "{ {{.Line}} }"]`:      "nft reads an argument",
	} {
		path := filepath.Join(t.TempDir(), "c.toml")
		text := "[[rule]]\nname = 'r'\npatterns = 'hit'\nsinks = ['run']\n[[sink]]\nname = 'run'\ntype = 'command'\ncommand = " + command
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg, err := Load(Options{Path: path})
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint("ok ", cfg.Warnings)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", command, got, want)
		}
	}
}
