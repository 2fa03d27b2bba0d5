package stamp

import (
	"math"
	"strconv"
)

const (
	// A number is taken for an epoch only from September 2001 to March 2049,
	// unless time_format says that it is one.
	minPlausibleEpoch = 1_000_000_000
	maxPlausibleEpoch = 2_500_000_000
	// maxEpoch is the end of maxYear.
	maxEpoch = 7_289_654_399

	// secondsDigits is the length of an epoch in seconds. Each finer unit has three more.
	secondsDigits = 10
	nanosDigits   = 19
)

func isPlausible(s Stamp) bool { return s.wall >= minPlausibleEpoch && s.wall < maxPlausibleEpoch }

// readEpoch reads seconds, milliseconds, microseconds or nanoseconds since 1970.
// The number of digits tells which.
func (c *cursor) readEpoch() (Stamp, bool) {
	start := c.at
	_, digits := c.number()
	if digits == 1 && c.peek(0) == '.' {
		c.at = start
		return c.readScientificEpoch()
	}
	// Seconds had nine digits until 2001.
	if digits < secondsDigits-1 || digits > nanosDigits {
		return Stamp{}, false
	}
	finer := (digits - secondsDigits + 1) / 3 * 3
	wholeDigits := digits - finer
	if wholeDigits > secondsDigits {
		return Stamp{}, false
	}
	var s Stamp
	for _, b := range c.text[start : start+wholeDigits] {
		s.wall = s.wall*10 + int64(b-'0')
	}
	c.at = start + wholeDigits
	if finer == 0 {
		s.nanos = int32(c.optionalFraction())
	} else {
		s.nanos = int32(c.fraction())
		c.optionalFraction()
	}
	return s, c.atWordEnd() && s.wall <= maxEpoch
}

// readScientificEpoch reads seconds as some encoders write them: 1.7676054e+09.
func (c *cursor) readScientificEpoch() (Stamp, bool) {
	start := c.at
	c.number()
	c.optionalFraction()
	if !c.skipOneOf("eE") {
		return Stamp{}, false
	}
	c.skip('+')
	c.number()
	value, err := strconv.ParseFloat(string(c.text[start:c.at]), 64)
	if err != nil || value < minPlausibleEpoch || value > maxEpoch {
		return Stamp{}, false
	}
	micros := int64(math.Round(value * 1e6))
	return Stamp{wall: micros / 1e6, nanos: int32(micros % 1e6 * 1e3)}, true
}

// readLeadingEpoch reads an epoch that has no key to vouch for it. A longer
// number than milliseconds is more often an id.
func (c *cursor) readLeadingEpoch() (Stamp, bool) {
	start := c.at
	_, digits := c.number()
	if digits != secondsDigits && digits != secondsDigits+3 && c.peek(0) != '.' {
		return Stamp{}, false
	}
	c.at = start
	s, ok := c.readEpoch()
	return s, ok && isPlausible(s) && c.peek(0) != '-' && c.peek(0) != '_'
}
