package configs

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestATypedRuleComesBackComplete(t *testing.T) {
	cfg, dir, err := load(t, `[[rule]]
name = "addresses"
match = "address"
patterns = "192.0.2.77/24"
pattern_files = "feed.csv"
pattern_urls = ["https://lists.example/a", "https://me:T0KEN@Lists.example:8443/b"]
list_column = "ioc"
unless_files = ["ours.txt", "theirs.csv", "empty.txt"]
[[rule]]
name = "names"
match = "domain"
pattern_files = "feed.csv"
[[rule]]
name = "text"
match = "text"
pattern_urls = "https://lists.example/a"
refresh = "1s"
unless_files = "ours.txt"
`, "feed.csv", "ioc,threat\n192.0.2.1:80,c2\na.example,spam\n", "ours.txt", "192.0.2.9 # office\n", "theirs.csv", "ip,who\n192.0.2.8,a\n", "empty.txt", "")
	testenv.Check(t, err)
	addresses := cfg.Rules[0]
	text := cfg.Rules[2]
	for _, c := range [][2]any{
		{addresses.Patterns, []string{"192.0.2.0/24"}},
		{addresses.Lists, [][]string{{"192.0.2.1"}, nil, nil}},
		{addresses.ListInfo, []schema.ListInfo{
			{Name: "feed.csv", Notes: []string{"c2"}}, {Name: "lists.example", Missing: true}, {Name: "lists.example #2", Missing: true},
		}},
		{addresses.Exceptions, [][]string{{"192.0.2.9"}, {"192.0.2.8"}, {}}},
		{addresses.Refresh, time.Hour},
		{cfg.Rules[1].Lists, [][]string{{"a.example"}}},
		{text.Match, ""},
		{text.Refresh, time.Second},
		{text.ListInfo[0].Name, "lists.example"},
		{text.Exceptions, [][]string{{"192.0.2.9 # office"}}},
		{slices.Contains(cfg.Inputs.Files(), dir+"/empty.txt"), true},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf("got %#v, want %#v", c[0], c[1])
		}
	}
}

func TestEachSlipWithListsGetsOneMessage(t *testing.T) {
	const rule = "[[rule]]\nname = 'r'\n"
	for _, c := range [][2]string{
		{rule + "match = 'ip'\npattern_files = 'list'", `match "ip" is not one of text, address, domain, hash`},
		{rule + "match = 'address'\npatterns = [\n'::1',\n'a.example']", `:6: rule "r": "a.example" is not an address, a network or a range: it fits match = "domain"`},
		{rule + "match = 'hash'\nregex = 'abc'", `match "hash" needs entries`},
		{rule + "match = 'hash'\npattern_files = 'list'", `list:1: found no hash in the list, which starts with "192.0.2.1": it fits match = "address"`},
		{rule + "pattern_urls = 'ftp://lists.example/T0KEN'", "item 1 is not a valid URL"},
		{rule + "pattern_urls = 'https://lists.example/%T0KEN'", "item 1 is not a valid URL"},
		{rule + "pattern_urls = ''", "item 1 is not a valid URL"},
		{rule + "pattern_urls = '${LOGKARP_UNSET}'", "LOGKARP_UNSET is not set"},
		{rule + "pattern_urls = 3\nrefresh = '1h'", "expected a string"},
		{rule + "pattern_files = 'https://lists.example/T0KEN'", "a URL belongs in pattern_urls"},
		{aRule + "unless_files = 'https://lists.example/T0KEN'", "takes only files"},
		{aRule + "refresh = '1h'", "refresh needs pattern_urls"},
		{aRule + "unless_files = 'none'", "none: no such file"},
		{rule + "pattern_files = 'list'\nlist_column = 2", "list_column needs match"},
		{aRule + "match = 'domain'\nlist_column = 2", "list_column needs pattern_files"},
		{rule + "regex = 'abc'\nlookback = '7d'", "lookback needs patterns"},
		{aRule + "lookback = '7d'\nsilent = true", "cannot be combined with silent"},
		{aRule + "lookback = '7d'\nabsent_for = '1h'", "cannot be combined with absent_for"},
	} {
		_, _, err := load(t, c[0], "list", "192.0.2.1\n")
		refusal, _ := errors.AsType[*Error](err)
		if refusal == nil || len(refusal.Problems) != 1 || !strings.Contains(err.Error(), c[1]) || strings.Contains(err.Error(), "T0KEN") {
			t.Errorf("%q\n got %v\nwant only %s", c[0], err, c[1])
		}
	}
}

func TestWhatIsProbablyNotMeantWithListsIsWarnedAbout(t *testing.T) {
	for _, c := range [][2]string{
		{aRule + "lookback = '7d'\n[[source]]\nname = 's'\ntype = 'journal'", "lookback does nothing"},
		{"[[rule]]\nname = 'r'\nmatch = 'address'\npatterns = '::/0'", `:4: rule "r": ::/0 covers all`},
	} {
		cfg, _, err := load(t, c[0])
		testenv.Check(t, err)
		if len(cfg.Warnings) != 1 || !strings.Contains(fmt.Sprint(cfg.Warnings), c[1]) {
			t.Errorf("got %v, want %s", cfg.Warnings, c[1])
		}
	}
}

func TestARuleFromTheCommandLineIsNormalizedToo(t *testing.T) {
	given := []string{"A.example."}
	cfg, err := Load(Options{Rules: []Rule{{Name: "r", Match: "domain", Patterns: given}}})
	testenv.Check(t, err)
	if got := cfg.Rules[0].Patterns[0]; got != "a.example" || given[0] != "A.example." {
		t.Errorf("got %q from %q", got, given)
	}
}
