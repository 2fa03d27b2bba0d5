package configs

import "time"

// validateTime checks the keys that say how stamps are read.
func (s *Source) validateTime(t table) {
	if _, err := time.LoadLocation(s.TimeZone); err != nil {
		t.fail("time_zone", `time_zone %q is not a zone like "Europe/Berlin" or "UTC"`, s.TimeZone)
	}
}
