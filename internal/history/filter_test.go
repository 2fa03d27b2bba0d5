package history

import "testing"

func TestARuleGlobTakesASlashAsMutesAndSinksDo(t *testing.T) {
	for glob, want := range map[string]bool{"": true, "*": true, "web*": true, "web/5xx": true, "web": false, "db/*": false} {
		if got := (Filter{Rule: glob}).admitsRule("web/5xx"); got != want {
			t.Errorf("%q: got %v", glob, got)
		}
	}
}
