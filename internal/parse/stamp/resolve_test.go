package stamp

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

// instantOf reads a time in UTC to the minute. An empty text gives the zero time.
func instantOf(text string) time.Time {
	t, _ := time.Parse("2006-01-02 15:04", text)
	return t
}

func TestResolveSettlesYearsAndRepeatedHours(t *testing.T) {
	f := newFinder(t, record.TimeSettings{})
	// In Berlin, 02:00 to 03:00 on 25 October 2026 is first 00:00 UTC, and then 01:00 UTC.
	for _, c := range []struct{ name, line, previous, now, want string }{
		{"last year", "Dec 31 23:00:00", "", "2027-01-01 10:00", "2026-12-31 22:00"},
		{"already next year", "Jan  1 00:30:00", "", "2026-12-31 23:30", "2026-12-31 23:30"},
		{"too far ahead", "Jun  9 12:00:00", "", "2026-06-01 00:00", "2025-06-09 10:00"},
		{"leap day", "Feb 29 12:00:00", "", "2027-06-01 00:00", "2024-02-29 11:00"},
		{"New Year", "Jan  1 01:00:00", "2025-12-31 22:00", "2026-06-01 00:00", "2026-01-01 00:00"},
		{"late after New Year", "Dec 31 23:59:00", "2026-01-01 00:00", "2026-06-01 00:00", "2025-12-31 22:59"},
		{"through today's date", "Jun  9 12:00:00", "2026-05-30 00:00", "2026-06-01 00:00", "2026-06-09 10:00"},
		{"late across today's date", "Jun  2 23:59:00", "2025-06-02 22:01", "2026-06-01 00:00", "2025-06-02 21:59"},
		{"a long pause", "May 20 12:00:00", "2025-07-01 00:00", "2026-06-01 00:00", "2026-05-20 10:00"},
		{"live after a wild stamp", "Jun  1 02:00:00", "2027-03-01 00:00", "2026-06-01 00:00", "2026-06-01 00:00"},
		{"backlog after a wild stamp", "May 20 12:00:00", "2031-03-01 00:00", "2026-06-01 00:00", "2026-05-20 10:00"},

		{"first pass, live", "2026-10-25 02:30:00", "", "2026-10-25 00:30", "2026-10-25 00:30"},
		{"second pass, live", "2026-10-25 02:30:00", "", "2026-10-25 01:30", "2026-10-25 01:30"},
		{"an hourly job, live", "2026-10-25 02:30:00", "2026-10-25 00:30", "2026-10-25 01:30", "2026-10-25 01:30"},
		{"first pass, later", "2026-10-25 02:30:00", "2026-10-25 00:20", "2026-11-01 00:00", "2026-10-25 00:30"},
		{"second pass, later", "2026-10-25 02:01:00", "2026-10-25 00:58", "2026-11-01 00:00", "2026-10-25 01:01"},
		{"out of order", "2026-10-25 02:27:00", "2026-10-25 00:30", "2026-11-01 00:00", "2026-10-25 00:27"},
		{"late across the change", "2026-10-25 02:58:00", "2026-10-25 01:01", "2026-11-01 00:00", "2026-10-25 00:58"},
		{"the abbreviation tells", "2026-10-25 02:30:00 CET", "", "2026-11-01 00:00", "2026-10-25 01:30"},
		{"skipped hour", "2026-03-29 02:30:00", "", "2026-11-01 00:00", "2026-03-29 01:30"},
	} {
		s, _ := f.Find([]byte(c.line), "")
		if got := s.Resolve(instantOf(c.previous), instantOf(c.now)); !got.Equal(instantOf(c.want)) {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestALogWithNoYearOrZoneGivesBackItsInstants(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Pacific/Kiritimati"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		f := newFinder(t, record.TimeSettings{Zone: name})
		end := instantOf("2028-05-01 00:00")
		var previous time.Time
		for written := instantOf("2027-09-01 00:00"); written.Before(end); {
			line := written.In(zone).Format(time.Stamp)
			s, _ := f.Find([]byte(line), "")
			live := s.Resolve(previous, written.Add(time.Second))
			later := s.Resolve(previous, end)
			if !live.Equal(written) || !later.Equal(written) {
				t.Fatalf("%s in %s is %s: got %s live, and %s later", line, name, written, live, later)
			}
			previous = written
			written = written.Add(time.Duration(random.IntN(15*60)) * time.Second)
		}
	}
}

func BenchmarkResolve(b *testing.B) {
	now := time.Now()
	s, _ := newFinder(b, record.TimeSettings{}).Find([]byte("Mar 27 13:06:56"), "")
	previous := s.Resolve(time.Time{}, now)
	for b.Loop() {
		s.Resolve(previous, now)
	}
}
