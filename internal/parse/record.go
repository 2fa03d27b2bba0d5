package parse

import (
	"encoding/json"
	"iter"
	"slices"
	"unicode/utf8"

	"github.com/logkarp/logkarp/watcher/record"
)

// A Record is a record taken apart into the texts that rules look at. It is
// reused from one record to the next, and points into the bytes that it is given.
type Record struct {
	record.Record
	Origin *record.Origin

	// Line is the record's own text.
	Line Text
	// FullLine is the header and the line together. It is set only if there is a header.
	FullLine Text
	// Values are the scalar values of the line's JSON, in order, once that is parsed.
	Values []Text
	// SourceFields are the fields that [Record.AddSourceField] has made searchable.
	SourceFields []Text

	// Unfinished says that more of the line may follow.
	Unfinished bool
	// Window says that the line is only a part of a long record.
	Window bool

	parsed   bool
	validity jsonValidity
	format   formatFields
	// shown is the part of a window in which values count, and headValues are the
	// JSON values of a first window. They are nil until they are needed.
	shown      Span
	headValues []Text
}

// A jsonValidity says whether a line that was parsed keeps to the standard.
type jsonValidity uint8

const (
	validityUnknown jsonValidity = iota
	validJSON
	invalidJSON
)

// Reset starts on another record. If the caller knows that the line has no
// colour codes, it saves a search for them by passing false.
func (r *Record) Reset(origin *record.Origin, rec record.Record, line []byte, mayBeColoured bool) {
	r.Record = rec
	r.Origin = origin
	r.Values = r.Values[:0]
	r.SourceFields = r.SourceFields[:0]
	r.Unfinished = false
	r.Window = false
	r.parsed = false
	r.format.reset()
	r.headValues = nil
	r.Line.Data = line
	r.Line.Plain = View{Data: line}
	if mayBeColoured {
		r.Line.Plain = WithoutColours(line)
	}
	if rec.Header != nil {
		r.FullLine = fullLineOf(rec.Header, line)
	}
}

// ParseJSON fills Values, and reports whether the line is JSON.
func (r *Record) ParseJSON() (isJSON bool) {
	r.Values, isJSON = parseJSON(r.Values[:0], r.Line.Data)
	r.parsed = true
	r.validity = validityUnknown
	return isJSON
}

// JSONValues returns Values, and parses the line first if that has not been done.
func (r *Record) JSONValues() []Text {
	if !r.parsed {
		r.ParseJSON()
	}
	return r.Values
}

// LineField returns the field of the format or the JSON value with a name, or nil.
// A line of a format with fixed fields has no others.
func (r *Record) LineField(name string) *Text {
	if t := r.FormatField(name); t != nil || HasFixedFields(r.Origin.Format) {
		return t
	}
	return r.jsonValue(name)
}

// IsNull reports whether one of the record's texts is JSON's null, and not that word in quotes.
func (r *Record) IsNull(t *Text) bool {
	if t.OfFormat || string(t.Data) != "null" {
		return false
	}
	before := r.Line.Data[t.Raw.Start-1]
	return before != '"' && before != '\''
}

// jsonValue returns the first JSON value with a name, or nil.
func (r *Record) jsonValue(name string) *Text {
	if r.Window {
		return r.windowValue(name)
	}
	return named(r.JSONValues(), name)
}

func named(texts []Text, name string) *Text {
	for i := range texts {
		if texts[i].Name.Is(name) {
			return &texts[i]
		}
	}
	return nil
}

// IsValidJSON reports whether a line that was parsed keeps to the standard.
func (r *Record) IsValidJSON() bool {
	if r.validity == validityUnknown {
		r.validity = invalidJSON
		if json.Valid(r.Line.Data) {
			r.validity = validJSON
		}
	}
	return r.validity == validJSON
}

// SourceField returns a field that the source has given to the record or to its stream.
func (r *Record) SourceField(name string) (string, bool) {
	if value, ok := r.Fields[name]; ok {
		return value, true
	}
	value, ok := r.Origin.Fields[name]
	return value, ok
}

// AddSourceField adds a field to SourceFields, if the record has it.
func (r *Record) AddSourceField(name string) {
	value, ok := r.SourceField(name)
	if ok && !slices.ContainsFunc(r.SourceFields, func(t Text) bool { return t.Name.Is(name) }) {
		r.SourceFields = append(r.SourceFields, DetachedText(name, value))
	}
}

// HasField reports whether the source, the format or the JSON that has been
// parsed gives the record a field. A window of JSON stands in for every field.
func (r *Record) HasField(name string) bool {
	if _, given := r.SourceField(name); given || r.Window {
		return given || r.Origin.JSON
	}
	isWithin := func(t Text) bool { return t.Name.Within(name) }
	return slices.ContainsFunc(r.Values, isWithin) || slices.ContainsFunc(r.FormatFields(), isWithin)
}

// InField reports whether one of the record's texts belongs to a field. The
// empty field stands for the record as a whole.
func (r *Record) InField(t *Text, field string) bool {
	if field == "" || r.Window {
		return t.Name == nil || t == &r.FullLine || r.Origin.JSON && !t.Detached
	}
	return t.Name.Within(field)
}

// TextsOf yields the texts that belong to a field, the narrowest first.
func (r *Record) TextsOf(field string) iter.Seq[*Text] {
	return func(yield func(*Text) bool) {
		var ofFormat []Text
		if field != "" && !r.Window {
			ofFormat = r.FormatFields()
		}
		for _, texts := range [][]Text{r.SourceFields, r.Values, ofFormat} {
			for i := range texts {
				if r.InField(&texts[i], field) && !yield(&texts[i]) {
					return
				}
			}
		}
		if r.InField(&r.Line, field) && !yield(&r.Line) {
			return
		}
		if r.Header != nil && r.InField(&r.FullLine, field) {
			yield(&r.FullLine)
		}
	}
}

// EndInLine returns where a span of a text ends in the line. For a field of the
// source, that is 0.
func (r *Record) EndInLine(t *Text, s Span) int {
	switch {
	case t == &r.FullLine:
		return max(0, s.End-r.HeaderSize())
	case t.Detached:
		return 0
	default:
		return t.ToSource(s).End
	}
}

// ReachesEnd reports whether the character after a span is yet to be written.
func (r *Record) ReachesEnd(t *Text, s Span) bool {
	if t.Detached && t != &r.FullLine {
		return false
	}
	// This is the length of a surrogate pair in JSON, and of a usual colour code.
	const longestSequence = 12
	rest := r.Line.Data[r.EndInLine(t, s):]
	mayBeHalfASequence := len(rest) > 0 && len(rest) < longestSequence && (rest[0] == Escape || rest[0] == '\\')
	return mayBeHalfASequence || !utf8.FullRune(StripColours(rest))
}
