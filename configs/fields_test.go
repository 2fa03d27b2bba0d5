package configs

import "testing"

func TestAnUnknownFieldGetsTheNearestOrAListOfAll(t *testing.T) {
	for name, want := range map[string]string{
		"PID":     ` (did you mean "pid"?)`,
		"hots":    ` (did you mean "host"?)`,
		"message": " (the known fields are app, host, pid)",
	} {
		if got := suggestField(name, []string{"host", "pid", "app", "host"}); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
