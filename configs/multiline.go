package configs

import "time"

// maxMultilineWait is as long as a line with no end is waited for.
const maxMultilineWait = 10 * time.Minute

// validateMultiline checks the keys that join lines into one record.
func (s *Source) validateMultiline(t table) {
	if s.Format == FormatEvent && s.MultilineStart != "" {
		t.fail("multiline_start", "events are one line each: multiline_start does not apply")
	}
	switch {
	case s.Multiline == "":
	case s.Multiline != MultilineTraces:
		t.fail("multiline", `multiline %q is not %q: a regex of your own goes in multiline_start`, s.Multiline, MultilineTraces)
	case s.MultilineStart != "":
		t.fail("multiline", "multiline cannot be combined with multiline_start: keep one of them")
	case s.Format == FormatEvent:
		t.fail("multiline", "events are one line each: multiline does not apply")
	}
	switch {
	case s.MultilineWait == 0:
	case s.Multiline == "" && s.MultilineStart == "":
		t.fail("multiline_wait", `multiline_wait needs multiline = "traces", or multiline_start`)
	case s.MultilineWait > maxMultilineWait:
		t.fail("multiline_wait", "multiline_wait is %v, and must be at most 10m", s.MultilineWait)
	}
}
