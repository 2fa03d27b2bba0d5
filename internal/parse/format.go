package parse

import "bytes"

// These are the formats of sources that say something about the fields of a line.
const (
	FormatText   = "text"
	FormatAccess = "access"
	FormatLogfmt = "logfmt"
	FormatSyslog = "syslog"
	formatDocker = "docker"
	formatCRI    = "cri"
)

// FixedFields returns all fields that a line of a format can have. It returns nil
// if a line may have any.
func FixedFields(format string) []string {
	switch format {
	case FormatAccess:
		return []string{"client", "user", "method", "uri", "route", "protocol", "status", "bytes", "referer", "agent"}
	case FormatSyslog:
		return []string{"host", "app", "pid"}
	default:
		return nil
	}
}

// HasFixedFields reports whether [FixedFields] lists any.
func HasFixedFields(format string) bool { return format == FormatAccess || format == FormatSyslog }

// HasEscapes reports whether the fields of a format may hold escapes.
func HasEscapes(format string) bool { return format == FormatAccess || format == FormatLogfmt }

// IsLineFormat reports whether a format is access, logfmt or syslog.
func IsLineFormat(format string) bool { return HasFixedFields(format) || format == FormatLogfmt }

// FormatFields returns the fields that the line has by its source's format, and
// parses it first if that has not been done. There are none if it does not fit.
// A container's line may be of an access log, or logfmt.
func (r *Record) FormatFields() []Text {
	if !r.format.parsed {
		r.parseFormat()
	}
	return r.format.fields
}

// FormatField returns the first of [Record.FormatFields] with a name, or nil.
func (r *Record) FormatField(name string) *Text {
	fields := r.FormatFields()
	for i := range fields {
		if string(fields[i].Name.key) == name {
			return &fields[i]
		}
	}
	return nil
}

// EscapedFields returns the fields of the format if one may hold an escape, and else nil.
func (r *Record) EscapedFields() []Text {
	if !HasEscapes(r.Origin.Format) || r.Window || bytes.IndexByte(r.Line.Data, '\\') < 0 {
		return nil
	}
	return r.FormatFields()
}

// FormatFieldAround returns the field that holds a span of the line, and that span
// in the field's data. The field is nil if there is none, or if the span cuts an escape.
func (r *Record) FormatFieldAround(s Span) (*Text, Span) {
	if !IsLineFormat(r.Origin.Format) || r.Window {
		return nil, Span{}
	}
	fields := r.FormatFields()
	for i := range fields {
		t := &fields[i]
		if s.Empty() || s.Start < t.Raw.Start || s.End > t.Raw.End {
			continue
		}
		if inner := t.FromSource(s); t.ToSource(inner) == s {
			return t, inner
		}
	}
	return nil, Span{}
}

// LineHost returns the host that a line of the format syslog names, or "".
func (r *Record) LineHost() string {
	if r.Origin.Format != FormatSyslog {
		return ""
	}
	if t := r.FormatField("host"); t != nil {
		return string(t.Data)
	}
	return ""
}

func (r *Record) parseFormat() {
	f := &r.format
	f.parsed = true
	format := r.Origin.Format
	inContainer := format == formatDocker || format == formatCRI
	if !inContainer && !IsLineFormat(format) || r.Window && r.shown.Start > 0 {
		return
	}
	f.line = r.Line.Plain
	if r.Window { // Its plain view may be decoded already.
		f.line = View{Data: r.Line.Data}
	}
	// The lines of a stack trace may follow.
	line, _, _ := bytes.Cut(f.line.Data, []byte("\n"))
	line = bytes.TrimSuffix(line, []byte("\r"))
	switch {
	case format == FormatSyslog:
		f.addSyslog(line)
	case format == FormatAccess:
		f.addAccess(line)
	case JSONStart(line) >= 0:
	case format == FormatLogfmt || !f.addAccess(line):
		f.addLogfmt(line)
	}
}

// formatFields holds the fields of one line. Its memory is reused for the next.
type formatFields struct {
	parsed bool
	// line is the view of the record's line that was parsed.
	line   View
	fields []Text
	// The fields' names point into names and keys.
	names []Name
	keys  []byte
	pairs []pair
}

func (f *formatFields) reset() {
	f.parsed = false
	f.fields = f.fields[:0]
	f.names = f.names[:0]
	f.keys = f.keys[:0]
}

func (f *formatFields) addAccess(line []byte) (fits bool) {
	a, fits := parseAccess(line)
	spans := [...]Span{a.client, a.user, a.method, a.uri, a.route, a.protocol, a.status, a.bytes, a.referer, a.agent}
	f.addFixed(FormatAccess, spans[:])
	return fits
}

func (f *formatFields) addSyslog(line []byte) {
	s, _ := parseSyslog(line)
	f.addFixed(FormatSyslog, []Span{s.host, s.app, s.pid})
}

// addFixed takes spans in the order of [FixedFields], and skips the zero ones.
func (f *formatFields) addFixed(format string, spans []Span) {
	for i, name := range FixedFields(format) {
		if spans[i] != (Span{}) {
			start := len(f.keys)
			f.keys = append(f.keys, name...)
			f.add(f.keys[start:], spans[i], HasEscapes(format))
		}
	}
}

// addLogfmt puts the bare keys last. Most are words of a message with no quotes,
// and must not hide a pair of the same name.
func (f *formatFields) addLogfmt(line []byte) {
	// This bounds the memory for a line that is mostly spaces and letters.
	const maxFields = 4096
	f.pairs = appendPairs(f.pairs[:0], line)
	for _, bare := range []bool{false, true} {
		for _, p := range f.pairs {
			if p.bare == bare && len(f.fields) < maxFields {
				f.add(p.key.Of(line), p.value, p.quoted)
			}
		}
	}
}

func (f *formatFields) add(key []byte, at Span, hasEscapes bool) {
	value := SliceAt(at.Of(f.line.Data), at.Start)
	if hasEscapes {
		value = Unescaped(value.Data, at.Start)
	}
	f.names = append(f.names, Name{key: key})
	f.fields = append(f.fields, Text{
		View:     f.line.resolve(value),
		Plain:    WithoutColours(value.Data),
		Name:     &f.names[len(f.names)-1],
		Raw:      f.line.ToSource(at),
		OfFormat: true,
	})
}
