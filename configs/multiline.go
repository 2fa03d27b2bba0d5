package configs

// validateMultiline checks the keys that join lines into one record.
func (s *Source) validateMultiline(t table) {
	if s.Format == FormatEvent && s.MultilineStart != "" {
		t.fail("multiline_start", "events are one line each: multiline_start does not apply")
	}
}
