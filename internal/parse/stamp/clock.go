package stamp

import "github.com/logkarp/logkarp/internal/ascii"

// readClock reads a time of day, such as 09:30:00.123 or 9:30 PM. With
// allowBasic it may have no separators.
func (c *cursor) readClock(r *reading, allowBasic bool) bool {
	value, digits := c.number()
	if digits == 6 && allowBasic {
		r.hour = value / 10000
		r.minute = value / 100 % 100
		r.second = value % 100
		r.nanos = c.optionalFraction()
		return true
	}
	separator := c.peek(0)
	if digits < 1 || digits > 2 || !c.skipOneOf(":.-") {
		return false
	}
	r.hour = value
	var ok bool
	r.minute, ok = c.smallNumber()
	if !ok {
		return false
	}
	r.second = 0
	r.nanos = 0
	if ascii.IsDigit(c.peek(1)) && c.skip(separator) {
		r.second, ok = c.smallNumber()
		r.nanos = c.readSubsecond()
	} else {
		ok = separator == ':'
	}
	c.readMeridiem(r)
	return ok
}

// readSubsecond also takes milliseconds after a colon, as in 09:30:00:123.
func (c *cursor) readSubsecond() int {
	if c.peek(0) == ':' && ascii.IsDigit(c.peek(1)) && ascii.IsDigit(c.peek(2)) && ascii.IsDigit(c.peek(3)) {
		c.at++
		return c.fraction()
	}
	return c.optionalFraction()
}

// readMeridiem applies an AM or PM, if one follows.
func (c *cursor) readMeridiem(r *reading) {
	start := c.at
	if !c.skip(' ') {
		c.skipText("\u202F") // Java writes a narrow space since version 20.
	}
	half := lower(c.peek(0))
	endsInM := c.peek(1) == 'M' || c.peek(1) == 'm' && !r.hostMayFollow
	if (half == 'a' || half == 'p') && endsInM && r.hour >= 1 && r.hour <= 12 {
		c.at += 2
		// A host may be called pm-1 or am.example.org.
		if c.atNameEnd() {
			r.hour %= 12
			if half == 'p' {
				r.hour += 12
			}
			return
		}
	}
	c.at = start
}
