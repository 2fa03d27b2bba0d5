package configs_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestFiltersThatCannotWorkArePointedOut(t *testing.T) {
	const rule = "[[rule]]\nname = 'ssh-guess'\npatterns = 'x'\n"
	const sink = rule + "[[sink]]\nname = 'out'\ntype = 'stdout'\n"
	const command = rule + "[[sink]]\nname = 'ban'\ntype = 'command'\ncommand = ['/bin/true']\n"
	for config, want := range map[string]string{
		sink + "min_severity = 'high'":                   `error: min_severity "high" is not one of info, warning, error, critical`,
		sink + "min_severity = 'error'":                  `warning: no sink takes its events`,
		sink + "rules = 'ssh-gues'":                      `error: unknown rule "ssh-gues" (did you mean "ssh-guess"?)`,
		sink + "rules = ['ssh-*', 'web-*']":              `warning: "web-*" matches no rule`,
		sink + "rules = []":                              `error: rules is empty`,
		sink + "kinds = 'matches'":                       `error: "matches" is not one of match, threshold`,
		sink + "quiet_hours = 'Mon-Fri 22-7'":            `error: no range of hours`,
		sink + "quiet_hours = 'Mon-Sun'":                 `warning: cover the whole week`,
		sink + "quiet_hours = 'Sat'\ntime_zone = 'Mars'": `error: time_zone "Mars" is not a zone`,
		"notify = 'ops'\n" + sink:                        `error: c.toml:1: notify: unknown sink "ops"`,
		"heartbeat_url = 'ping.example/secret'\n" + sink: `error: heartbeat_url is not a valid URL that starts with`,
		command: `warning: a command gets only rules that it names`,
		"notify = 'ban'\n" + command + "rules = 'ssh-guess'":                                                                `warning: told nothing unless its kinds has "trouble"`,
		rule + "enabled = false\n[[rule]]\nname = 'b'\npatterns = 'x'\npreceded_by = { rule = 'ssh-guess', within = '1m' }": `error: "ssh-guess" is not enabled`,
	} {
		cfg, err := configs.Load(configs.Options{Path: testenv.Write(t, t.TempDir()+"/c.toml", config)})
		level, text, _ := strings.Cut(want, ": ")
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(cfg.Warnings)
		}
		if (err != nil) != (level == "error") || !strings.Contains(got, text) {
			t.Errorf("%s\n got %s\nwant %s", config, got, want)
		}
	}
}

func TestARuleThatIsNotEnabledIsLeftOutWithItsLists(t *testing.T) {
	config := "[[rule]]\nname = 'off'\nenabled = false\npattern_files = 'missing.txt'\npattern_urls = '${file:missing}'\n" +
		"[[rule]]\nname = 'on'\nenabled = true\npatterns = 'x'\n" +
		"[[sink]]\nname = 'out'\ntype = 'stdout'\nrules = ['off', 'on']\n"
	cfg, err := configs.Load(configs.Options{Path: testenv.Write(t, t.TempDir()+"/c.toml", config)})
	testenv.Check(t, err)
	if len(cfg.Rules) != 1 || cfg.Rules[0].Name != "on" || len(cfg.Warnings) > 0 {
		t.Errorf("got %+v and %v", cfg.Rules, cfg.Warnings)
	}
}
