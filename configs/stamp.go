package configs

import "github.com/logkarp/logkarp/internal/parse/stamp"

// validateTime checks the keys that say how stamps are read.
func (s *Source) validateTime(t table) {
	if s.TimeFormat == stamp.FormatAuto {
		s.TimeFormat = ""
	}
	if err := stamp.CheckFormat(s.TimeFormat); err != nil {
		t.fail("time_format", "%v", err)
	}
	if err := stamp.CheckZone(s.TimeZone); err != nil {
		t.fail("time_zone", "%v", err)
	}
	if s.TimeFormat == stamp.FormatNone && s.TimeField != "" {
		t.fail("time_field", `time_field does not apply, because time_format = "none" reads no stamps`)
	}
}
