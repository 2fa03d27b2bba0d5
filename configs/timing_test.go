package configs_test

import (
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// loadRules loads rules named a, b, c and so on, each with a pattern and some more keys.
func loadRules(t *testing.T, keys ...string) (*configs.Config, error) {
	var text strings.Builder
	for i, more := range keys {
		text.WriteString("[[rule]]\nname = '" + string(rune('a'+i)) + "'\npatterns = 'x'\n" + more + "\n")
	}
	return configs.Load(configs.Options{Path: testenv.Write(t, t.TempDir()+"/c.toml", text.String())})
}

func TestASequenceIsReadInlineOrAsATable(t *testing.T) {
	cfg, err := loadRules(t, "silent = true\nclock = 'log'", "preceded_by = { rule = 'a', within = '1d' }", "[rule.not_followed_by]\nrule = 'a'\nwithin = '1h'")
	testenv.Check(t, err)
	if got := *cfg.Rules[1].PrecededBy; got != (configs.Sequence{Rule: "a", Count: 1, Within: 24 * time.Hour}) {
		t.Errorf("got %+v", got)
	}
	if cfg.Rules[2].NotFollowedBy.Within != time.Hour || cfg.Rules[0].Clock != "" || len(cfg.Warnings) > 0 {
		t.Errorf("got %+v", cfg)
	}
}

func TestRulesThatDoNotFitTogetherAreRefused(t *testing.T) {
	after := func(rule string) string { return "preceded_by = { rule = '" + rule + "', within = '1m' }" }
	const fiveAMinute = "\nthreshold = 5\nwindow = '1m'"
	for want, rules := range map[string][]string{
		`:4: rule "a": preceded_by makes a cycle: a -> a`:       {after("a")},
		`preceded_by makes a cycle: a -> c -> b -> a`:           {after("c"), "not_followed_by = { rule = 'a', within = '1m' }", after("b")},
		`:8: rule "b": preceded_by: unknown rule "aa"`:          {"", after("aa")},
		`group_by is ["path"] here, and ["host"] in rule "a"`:   {"group_by = 'host'", after("a") + "\ngroup_by = 'path'"},
		`group_by is [] here`:                                   {"group_by = 'host'", after("a")},
		`:8: rule "b": preceded_by: "within" is missing`:        {"", "preceded_by = { rule = 'a' }"},
		`:8: rule "b": preceded_by: unknown key "whithin" (did`: {"", "preceded_by = { rule = 'a', whithin = '1m' }"},
		`count is 0`:                                     {"", "preceded_by = { rule = 'a', count = 0, within = '1m' }"},
		`count is only for preceded_by`:                  {"", "not_followed_by = { rule = 'a', count = 2, within = '1m' }"},
		`preceded_by: expected a table`:                  {"", "preceded_by = 'a'"},
		`absent_for cannot be combined with preceded_by`: {"", after("a") + "\nabsent_for = '1h'"},
		`distinct needs a threshold`:                     {"distinct = 'host'"},
		`"host" is in group_by too`:                      {"distinct = 'host'\ngroup_by = 'host'" + fiveAMinute},
		`with distinct the limit is 10000`:               {"distinct = 'host'\nthreshold = 10001\nwindow = '1m'"},
		`clock "wall" is not one of log, read`:           {"clock = 'wall'"},
	} {
		if _, err := loadRules(t, rules...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n got %v\nwant %s", rules, err, want)
		}
	}
}

func TestASilentRuleThatDoesNothingIsPointedOut(t *testing.T) {
	cfg, err := loadRules(t, "silent = true\ncooldown = '1m'")
	testenv.Check(t, err)
	if len(cfg.Warnings) != 2 || !strings.Contains(cfg.Warnings[0].Message, "does nothing") || !strings.Contains(cfg.Warnings[1].Message, "no effect") {
		t.Errorf("got %v", cfg.Warnings)
	}
}
