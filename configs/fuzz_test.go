package configs

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/BurntSushi/toml"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// Whatever the TOML library accepts, the outline must have a line for each rule.
func FuzzOutline(f *testing.F) {
	f.Add(aRule + "regex = '''\n[[rule]]\n'''''\n" + aRule)
	f.Add("a = \"\"\"x\\\n\"\"\"\n[[ \"rule\" ]] # [[rule]]\nlabels = {\n a = '“' }\n")
	f.Fuzz(func(t *testing.T, text string) {
		o := newOutline("f", text)
		for path, line := range o.lines {
			if line < 1 || line > strings.Count(text, "\n")+1 {
				t.Fatalf("%s is on line %d", path, line)
			}
		}
		var parsed struct {
			Rule []map[string]toml.Primitive `toml:"rule"`
		}
		if len(o.faults) > 0 || strings.Contains(text, `\u`) || strings.Contains(text, `\x`) || strings.Contains(text, `\U`) {
			return
		}
		if meta, err := toml.Decode(text, &parsed); err == nil && meta.Type("rule") == "ArrayHash" && o.lines["rule/0"] == 0 {
			t.Fatalf("the rule has no line: %v", o.lines)
		}
	})
}

func FuzzList(f *testing.F) {
	for _, text := range testenv.Savings("# a\n b \n\\#é\n") {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		text, err := decodeText("f", raw)
		if err != nil {
			return
		}
		patterns, _ := parseList("f", text)
		for _, p := range patterns {
			if p == "" || p != strings.TrimSpace(p) || !utf8.ValidString(p) || strings.Contains(p, "\n") {
				t.Fatalf("pattern %q", p)
			}
		}
	})
}
