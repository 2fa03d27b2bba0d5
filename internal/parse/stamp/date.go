package stamp

import "github.com/logkarp/logkarp/internal/ascii"

// readDate reads a date and a time of day in any known form. It returns None if
// there is nothing like one at the cursor. It returns Misfit for what is clearly
// a date or a time, but makes no stamp.
func (c *cursor) readDate(z *zones) (Stamp, Outcome) {
	r := reading{zones: z}
	var outcome Outcome
	if ascii.IsDigit(c.peek(0)) {
		outcome = c.readFromNumber(&r)
	} else {
		outcome = c.readFromWord(&r)
	}
	if outcome != Found {
		return Stamp{}, outcome
	}
	return r.stamp()
}

// readFromNumber reads the forms that start with a digit.
func (c *cursor) readFromNumber(r *reading) Outcome {
	start := c.at
	value, digits := c.number()
	switch digits {
	case 1, 2:
		afterNumber := c.at
		r.day = value
		if outcome := c.readAfterDay(r); outcome != None {
			return outcome
		}
		c.at = afterNumber
		return c.classifyNumericDate()
	case 4:
		r.year = value
		return c.readAfterYear(r)
	case 6:
		// 081109 203615 has its day, month and year in any order.
		if c.skipOneOf(" T-") && c.readPaddedClock(r, true) {
			return Ambiguous
		}
	case 8, 14:
		c.at = start
		return c.readBasic(r)
	}
	return None
}

// readAfterYear reads the rest of 2026-01-05T09:30:00Z, 2026/01/05 09:30:00 or
// 2026-Jan-05 09:30:00.
func (c *cursor) readAfterYear(r *reading) Outcome {
	separator := c.peek(0)
	if !c.skipOneOf("-/. ") {
		return None
	}
	var ok bool
	if ascii.IsDigit(c.peek(0)) && separator != ' ' {
		r.month, ok = c.smallNumber()
	} else {
		r.month = monthNumber(c.letters())
		ok = r.month > 0
	}
	if !ok || !c.skip(separator) {
		return None
	}
	c.skip(' ')
	r.day, ok = c.smallNumber()
	if !ok {
		return None
	}
	return c.readAfterDate(r)
}

// readBasic reads 20260105T093000Z, 20260105 09:30:00 or 20260105093000.
func (c *cursor) readBasic(r *reading) Outcome {
	const dateSize = 8
	date := cursor{text: c.rest()[:dateSize]}
	value, _ := date.number()
	r.year = value / 10000
	r.month = value / 100 % 100
	r.day = value % 100
	c.at += dateSize
	c.skipOneOf("T _-:")
	if r.year < minYear || r.year > maxYear || !c.readClock(r, true) {
		return None
	}
	c.readZone(r)
	return Found
}

// readAfterDay reads the rest of 05/Jan/2026:09:30:00 +0100, 05-Jan-2026 09:30:00
// or 05 Jan 09:30:00.
func (c *cursor) readAfterDay(r *reading) Outcome {
	c.skip('.')
	c.skipOneOf("/ -")
	r.month = monthNumber(c.letters())
	if r.month == 0 {
		return None
	}
	c.skipOneOf(".,")
	c.skipOneOf("/ -")
	return c.readYearAndClock(r)
}

// readFromWord reads the forms that start with a weekday, a month or klog's level.
func (c *cursor) readFromWord(r *reading) Outcome {
	word := c.letters()
	if len(word) == 1 {
		return c.readKlog(r, word[0])
	}
	r.month = monthNumber(word)
	r.hostMayFollow = r.month > 0
	if r.month == 0 {
		if !isWeekday(word) {
			return None
		}
		c.skip(',')
		c.skipSpaces()
		if ascii.IsDigit(c.peek(0)) {
			return c.readFromNumber(r)
		}
		r.month = monthNumber(c.letters())
	}
	c.skip('.')
	if r.month == 0 || !c.skipSpaces() && !c.skipOneOf("-/") {
		return None
	}
	var ok bool
	r.day, ok = c.smallNumber()
	if !ok {
		return None
	}
	c.skip(',')
	if !c.skipSpaces() && !c.skipOneOf("-/") {
		return None
	}
	return c.readYearAndClock(r)
}

// readKlog reads the rest of I0105 09:30:00.123456, which glog writes with a year.
func (c *cursor) readKlog(r *reading, level byte) Outcome {
	if level != 'I' && level != 'W' && level != 'E' && level != 'F' {
		return None
	}
	value, digits := c.number()
	if digits != 4 && digits != 8 || !c.skip(' ') || !c.readClock(r, false) {
		return None
	}
	r.yearless = digits == 4
	r.year = value / 10000
	r.month = value / 100 % 100
	r.day = value % 100
	return Found
}

// readYearAndClock reads what follows a day and a month's name. The year stands
// before the time, after it as in ctime, or nowhere as in syslog.
func (c *cursor) readYearAndClock(r *reading) Outcome {
	start := c.at
	year, digits := c.number()
	if digits == 4 {
		r.year = year
		r.hostMayFollow = false
		return c.readAfterDate(r)
	}
	// In 05-Jan-26 either number could be the year.
	if digits == 2 && c.skipOneOf(" :") && c.readClock(r, false) && c.at-start >= len("26 9:30:00") {
		return Ambiguous
	}
	c.at = start
	if !c.readClock(r, false) {
		return Misfit
	}
	c.readTrailingYear(r)
	return Found
}

// readTrailingYear reads the " 2026" or " CET 2026" after a time, if it is there.
func (c *cursor) readTrailingYear(r *reading) {
	end := c.at
	zoned := *r
	c.readZone(&zoned)
	afterZone := c.at
	if c.skip(' ') {
		year, digits := c.number()
		isHost := r.hostMayFollow && (year < minYear || year > maxYear)
		if digits == 4 && c.atNameEnd() && !isHost {
			*r = zoned
			r.year = year
			if afterZone == end {
				c.readZone(r)
			}
			return
		}
	}
	// A syslog line has its host here, so a word is a zone only before a colon.
	c.at = afterZone
	if c.peek(0) == ':' || !ascii.IsLetter(c.text[afterZone-1]) {
		*r = zoned
	}
	r.yearless = true
}

// readAfterDate reads the time and the zone that follow a whole date.
func (c *cursor) readAfterDate(r *reading) Outcome {
	isT := c.skip('T')
	if !isT && !c.skipDateEnd() || !c.readClock(r, isT) {
		return Misfit
	}
	c.readZone(r)
	return Found
}

// skipDateEnd skips what programs put between a date and a time.
func (c *cursor) skipDateEnd() bool {
	if c.skipSpaces() {
		return ascii.IsDigit(c.peek(0)) || c.skipText("- ") || c.skipText("at ") || c.skipText("@ ") || c.skipText("| ") || c.skipText("time=")
	}
	return c.skipText("::") || c.skipText(", ") || c.skipText("][") || c.skipText("] [") || c.skipOneOf(":_-t,;|/.")
}

// classifyNumericDate looks at what follows a number of one or two digits.
// 25/12/2026 is as ambiguous as 03/04/2026, so that a log does not have stamps
// on only some days.
func (c *cursor) classifyNumericDate() Outcome {
	separator := c.peek(0)
	if !c.skipOneOf("/-.:") {
		return None
	}
	if _, ok := c.smallNumber(); !ok {
		return None
	}
	lastDigits := 0
	if c.skip(separator) {
		_, lastDigits = c.number()
	}
	var ignored reading
	switch {
	case separator == ':' && lastDigits == 2 && c.peek(0) != ':':
		return Misfit // This is a time with no date.
	case separator == ':' || lastDigits == 1 || lastDigits == 3:
		return None
	case lastDigits == 4:
		return Ambiguous
	case c.skipOneOf(" \t,-_T:") && c.readPaddedClock(&ignored, false):
		return Ambiguous
	}
	return None
}

func (c *cursor) readPaddedClock(r *reading, allowBasic bool) bool {
	c.skipSpaces()
	return c.readClock(r, allowBasic)
}
