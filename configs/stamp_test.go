package configs

import (
	"strings"
	"testing"
)

func TestTimeKeysAreChecked(t *testing.T) {
	const source = "[[source]]\nname = 'app'\npaths = 'app.log'\n"
	for keys, want := range map[string]string{
		"time_format = '2006-01-02 15:04:05'":     "Go layout",
		"time_format = 'iso'":                     "no directive",
		"time_zone = 'Mars/Olympus'":              "is not a zone",
		"time_field = 'ts'\ntime_format = 'none'": "does not apply",
	} {
		_, _, err := load(t, source+keys+"\n"+aRule)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "logkarp.toml:4:") {
			t.Errorf("%s: got %v, want %q on line 4", keys, err, want)
		}
	}
	cfg, _, err := load(t, source+"time_format = 'auto'\ntime_zone = '+01:00'\n"+aRule)
	if err != nil {
		t.Fatal(err)
	}
	if got := cfg.Sources[0].TimeFormat; got != "" {
		t.Errorf("auto became %q, and not the default", got)
	}
}
