package configs

import (
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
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
