package hours

import (
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestQuietHoursHoldFromTheirStartUpToTheirEnd(t *testing.T) {
	// The 5th of January 2026 is a Monday.
	for text, c := range map[string]struct{ quiet, loud string }{
		"Mon-Fri 22:00-07:00":   {"05T22:00 06T06:59 10T03:00", "05T03:00 05T21:59 06T07:00 10T22:00"},
		"Sat-Sun":               {"10T00:00 11T23:59", "09T23:59 12T00:00"},
		"fri-MONDAY":            {"09T00:00 11T12:00 12T23:59", "06T00:00 08T23:59"},
		"Tue, Thu 9:30 - 24:00": {"06T09:30 08T23:59", "06T09:29 07T12:00 09T00:00"},
		"23:00–01:00":           {"10T23:00 11T00:59", "11T01:00"},
	} {
		week := NewWeek(time.UTC)
		testenv.Check(t, week.Add(text))
		for want, times := range map[bool]string{true: c.quiet, false: c.loud} {
			for at := range strings.FieldsSeq(times) {
				parsed, err := time.Parse("2006-01-02T15:04", "2026-01-"+at)
				if err != nil || week.Holds(parsed) != want {
					t.Errorf("%s at %s: want %v (%v)", text, at, want, err)
				}
			}
		}
	}
}

func TestQuietHoursGoByTheClockOfTheirZone(t *testing.T) {
	week := NewWeek(time.FixedZone("", 2*3600))
	testenv.Check(t, week.Add("Mon 00:00-01:00"))
	if sunday := time.Date(2026, 1, 4, 22, 30, 0, 0, time.UTC); !week.Holds(sunday) || week.Holds(sunday.Add(2*time.Hour)) {
		t.Error("the zone is not applied")
	}
}

func TestBadQuietHoursSayWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty", "Mo-Fr": `"Mo" is no day`, "Mon-": `"" is no day`, "22-7": "no range of hours", "22:00": "no range of hours",
		"22:00-25:00": "no range of hours", "24:00-07:00": "no range of hours", "07:00-07:00": "same time", "22:00-07:00 Mon": "no range of hours",
	} {
		if err := NewWeek(time.UTC).Add(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func FuzzWhatIsTakenMakesSomeMinuteQuiet(f *testing.F) {
	f.Add("Mon-Fri,Sun 22:00-07:00")
	f.Fuzz(func(t *testing.T, text string) {
		week := NewWeek(time.UTC)
		if err := week.Add(text); (err == nil) == (week.quiet == [minutesInWeek]bool{}) {
			t.Errorf("%q: the error is %v", text, err)
		}
	})
}
