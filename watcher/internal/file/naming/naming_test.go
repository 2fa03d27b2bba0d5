package naming

import (
	"slices"
	"testing"
)

func TestTheUsualNamesOfRotationsLeadToTheirLog(t *testing.T) {
	for name, want := range map[string][]string{
		"app.log":                  nil,
		"app.log.1":                {"app.log"},
		"app.log.old":              {"app.log"},
		"app.log.gz":               {"app.log"},
		"app.log.2.xz":             {"app.log", "app.log.2"},
		"app.log-20260105":         {"app.log"},
		"app-2026-01-05T09.log":    {"app.log"},
		"0.log.20260105-093000.gz": {"0.log", "0.log.20260105-093000"},
		"app-8080.log":             nil,
	} {
		if got := RotationOf(name).Bases; !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestASchemeFindsOtherRotationsButNoOtherLog(t *testing.T) {
	const log = "/logs/app.log"
	for _, c := range []struct {
		seen, other string
		fits        bool
	}{
		{"app-1.log", "app-12.log.gz", true},
		{"old/app-7.log.gz", "old/app-8.log", true},
		{"2026-01/app.log", "2026-02/app.log", true},
		{"app-January-2026.log", "app-May-2026.log", true},
		{"app.log-05Jan2026", "app.log-06Feb2026", true},
		{"app-part1.log", "app-part2.log", true},
		{"app-1f3a9c2e-abcd-4c1d-9e1f-123456789012.log", "app-ab1c9c2e-3fa1-4c1d-beef-a23456789012.log", true},
		{"app-c0ffee42.log", "app-1badf00d.log", true},
		{"app-1.log", "app-php8.log", false},
		{"app-1.log", "app-error.log", false},
		{"app-1.log", "web-1.log", false},
		{"old/app-1.log", "node2/app-1.log", false},
	} {
		index := SchemeIndex{}
		index.Add(LogScheme{SchemeOf("/logs/"+c.seen, log), log})
		if _, fits := index.Find("/logs/" + c.other); fits != c.fits {
			t.Errorf("after %s, %s fits: %t", c.seen, c.other, fits)
		}
	}
}
