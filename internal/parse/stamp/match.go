package stamp

import (
	"strconv"

	"github.com/itchyny/timefmt-go"

	"github.com/logkarp/logkarp/internal/ascii"
)

// maxFormatStart is how far into a line a stamp in a configured format may start.
const maxFormatStart = 256

// A match holds what the steps of a format have collected.
type match struct {
	reading
	// values holds the text for the format's layout, up to size.
	values [maxStampSize]byte
	size   int
	epoch  Stamp
	// hasEpoch is set if the format is one of %s.
	hasEpoch bool
}

// search returns the first stamp that has the format and starts near the start of text.
func (f *format) search(text []byte, z *zones) (Stamp, Outcome) {
	for start := range min(len(text), maxFormatStart) {
		if !f.steps[0].canStart(text, start) {
			continue
		}
		c := cursor{text: text, at: start}
		m := match{reading: reading{zones: z}}
		if f.matchAt(&c, &m) {
			return settle(f.interpret(&m))
		}
	}
	return Stamp{}, None
}

// canStart reports whether a format's first step can match at text[i]. A stamp
// does not start in the middle of a number or a word.
func (s step) canStart(text []byte, i int) bool {
	switch s.kind {
	case numberStep, epochStep:
		return ascii.IsDigit(text[i]) && (i == 0 || !ascii.IsDigit(text[i-1]))
	case nameStep:
		return ascii.IsLetter(text[i]) && (i == 0 || !ascii.IsLetter(text[i-1]))
	case literalStep:
		return text[i] == s.char
	default:
		return true
	}
}

func (f *format) matchAt(c *cursor, m *match) bool {
	for i, s := range f.steps {
		if !m.take(c, s, f.steps[i+1:]) {
			return false
		}
	}
	last := f.steps[len(f.steps)-1]
	if last.kind != numberStep {
		return true
	}
	if ascii.IsDigit(c.peek(0)) {
		return false
	}
	if last.char == 'S' {
		m.nanos = c.optionalFraction()
	}
	return true
}

// take matches one step. later holds the steps that follow it.
func (m *match) take(c *cursor, s step, later []step) bool {
	switch s.kind {
	case literalStep:
		return c.skip(s.char)
	case spaceStep:
		return c.skipSpaces() || c.skipText("\u202F")
	case numberStep:
		return m.takeNumber(c, s)
	case nameStep:
		return m.takeName(c, s.char)
	case fractionStep:
		ok := ascii.IsDigit(c.peek(0))
		m.nanos = c.fraction()
		return ok
	case zoneStep:
		return c.readZone(&m.reading)
	default:
		return m.takeEpoch(c, later)
	}
}

func (m *match) takeNumber(c *cursor, s step) bool {
	if s.char == 'd' || s.char == 'H' || s.char == 'I' {
		c.skip(' ') // These may be padded with a space.
	}
	rest := c.rest()
	part := cursor{text: rest[:min(len(rest), s.width)]}
	value, digits := part.number()
	if digits == 0 || digits < s.width && (s.char == 'Y' || s.char == 'y') {
		return false
	}
	c.at += digits
	if s.char == 'd' {
		m.day = value
	}
	m.collect(rest[:digits])
	return true
}

func (m *match) takeName(c *cursor, directive byte) bool {
	name := c.letters()
	switch {
	case directive == 'p' && len(name) == len("AM"):
		m.collect(name)
	case directive == 'b' && monthNumber(name) > 0, directive == 'a' && isWeekday(name):
		m.collect(name[:3])
	default:
		return false
	}
	return true
}

// takeEpoch leaves a fraction to a later %f.
func (m *match) takeEpoch(c *cursor, later []step) bool {
	start := c.at
	m.epoch, m.hasEpoch = c.readEpoch()
	if len(later) > 1 && later[1].kind == fractionStep {
		c.at = start
		c.number()
	}
	return m.hasEpoch
}

// collect has room for every value, since no directive stands twice in a format.
func (m *match) collect(value []byte) {
	m.size += copy(m.values[m.size:], value)
	m.size += copy(m.values[m.size:], " ")
}

func (f *format) interpret(m *match) (Stamp, Outcome) {
	if m.hasEpoch {
		return m.epoch, Found
	}
	layout := f.layout
	if f.yearless {
		layout += "%Y "
		m.collect([]byte(strconv.Itoa(leapYear)))
	}
	t, err := timefmt.Parse(string(m.values[:m.size]), layout)
	// timefmt takes 31 April for 1 May.
	if err != nil || m.day != 0 && m.day != t.Day() {
		return Stamp{}, None
	}
	year, month, day := t.Date()
	m.year = year
	m.month = int(month)
	m.day = day
	m.hour, m.minute, m.second = t.Clock()
	m.yearless = f.yearless
	return m.stamp()
}
