package configs

import (
	"strings"
	"testing"
)

func TestMultilineKeysThatDoNotFitAreRefused(t *testing.T) {
	for keys, want := range map[string]string{
		"multiline = 'python'":                          `is not "traces"`,
		"multiline = 'traces'\nmultiline_start = '^a'":  "cannot be combined",
		"multiline = 'traces'\nformat = 'event'":        "does not apply",
		"multiline_wait = '2s'":                         "multiline_wait needs",
		"multiline_start = '^a'\nmultiline_wait = '1h'": "at most 10m",
		"multiline = 'traces'\nmultiline_wait = '0s'":   "not a positive duration",
	} {
		_, _, err := load(t, aRule+"[[source]]\nname = 'a'\npaths = 'a.log'\n"+keys)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", keys, err, want)
		}
	}
}
