// Package stamp finds the time at which a record says that it was written.
//
// No stamp is better than a wrong one. The package never guesses between day and
// month, and passes over a date that a message only mentions. A [Finder] keeps
// nothing from one record to the next. What needs context, such as a missing
// year, is left to [Stamp.Resolve].
package stamp

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/watcher/record"
)

// These are the values of time_format that are not strptime formats.
const (
	FormatAuto = "auto"
	FormatNone = "none"
	FormatUnix = "unix"
)

// An Outcome says whether a record has a stamp, or why it has none.
type Outcome uint8

const (
	// None means that the record has no stamp, or that time_format is "none".
	None Outcome = iota
	// Found means that the stamp can be used.
	Found
	// Ambiguous means that the stamp can be read in more than one way.
	Ambiguous
	// Misfit means that time_format or time_field does not fit the record.
	Misfit
)

// A Finder finds the stamps of one source. It is safe for concurrent use.
type Finder struct {
	disabled bool
	zones    *zones
	// format and field are nil unless they are configured.
	format *format
	field  *field
}

// NewFinder returns an error if the format or the zone is not valid.
func NewFinder(settings record.TimeSettings) (*Finder, error) {
	zones, err := newZones(settings.Zone)
	if err != nil {
		return nil, err
	}
	f := &Finder{zones: zones}
	switch settings.Format {
	case "", FormatAuto:
	case FormatNone:
		f.disabled = true
	default:
		f.format, err = compileFormat(settings.Format)
		if err != nil {
			return nil, err
		}
	}
	if settings.Field != "" {
		f.field = newField(settings.Field)
	}
	return f, nil
}

// Find returns the stamp of a record. supplied is the stamp that came with it,
// if any. That wins over the text, unless a configured format or field fits.
func (f *Finder) Find(line []byte, supplied string) (Stamp, Outcome) {
	if f.disabled {
		return Stamp{}, None
	}
	if f.format == nil && f.field == nil {
		if s, outcome := f.readSupplied(supplied); outcome == Found {
			return s, Found
		}
		return f.findInText(firstLine(line))
	}
	s, outcome := f.findConfigured(line)
	if outcome == Found {
		return s, Found
	}
	if s, outcome := f.readSupplied(supplied); outcome == Found {
		return s, Found
	}
	if outcome == None {
		return Stamp{}, Misfit
	}
	return Stamp{}, outcome
}

func (f *Finder) readSupplied(supplied string) (Stamp, Outcome) {
	if supplied == "" {
		return Stamp{}, None
	}
	var buffer [maxStampSize]byte
	size := copy(buffer[:], supplied)
	return f.readKnownValue(buffer[:size])
}

func (f *Finder) findConfigured(text []byte) (Stamp, Outcome) {
	line := firstLine(text)
	if f.field != nil {
		return f.readValue(f.field.valueIn(line))
	}
	if bytes.HasPrefix(line, []byte("{")) {
		if s, outcome := f.findInJSON(line); outcome == Found {
			return s, Found
		}
	}
	return f.format.search(line, f.zones)
}

// readValue reads the stamp at the start of a field's value.
func (f *Finder) readValue(value []byte) (Stamp, Outcome) {
	if f.format != nil {
		return f.format.search(value, f.zones)
	}
	return f.readKnownValue(value)
}

// readKnownValue reads a value that is in a known form, or is an epoch in any unit.
func (f *Finder) readKnownValue(value []byte) (Stamp, Outcome) {
	c := cursor{text: value}
	c.skip('[')
	start := c.at
	if s, outcome := c.readDate(f.zones); outcome == Found || outcome == Ambiguous {
		return s, outcome
	}
	c.at = start
	if s, ok := c.readEpoch(); ok && isPlausible(s) {
		return s, Found
	}
	return Stamp{}, None
}

// firstLine returns the first line of a record, without colours or a byte order mark.
func firstLine(text []byte) []byte {
	if end := bytes.IndexByte(text, '\n'); end >= 0 {
		text = text[:end]
	}
	return parse.StripColours(bytes.TrimPrefix(text, []byte("\uFEFF")))
}
