package duration

import (
	"testing"
	"time"
)

func TestDaysAreTakenInFront(t *testing.T) {
	for text, want := range map[string]time.Duration{"90s": 90 * time.Second, "7d": 7 * day, "1.5d": 36 * time.Hour, "1d12h30m": 36*time.Hour + 30*time.Minute} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "d", "-1d", "1d-1h", "1h1d", "1e3d", "Infd", "1dd", "1day", "999999d"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("%q gives %v", text, got)
		}
	}
}

func FuzzWhatTimeTakesMeansTheSame(f *testing.F) {
	f.Add("1h30m")
	f.Add("2d1h")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Parse(text)
		want, stdErr := time.ParseDuration(text)
		if stdErr == nil && (err != nil || got != want) || stdErr != nil && got < 0 {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	})
}
