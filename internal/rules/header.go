package rules

import (
	"slices"

	"github.com/logkarp/logkarp/watcher/record"
)

// A record from syslog or the journal is a message with a header. Rules see the
// message by itself, so that ^ stands for its start. They also see the full
// line, which is the header and the message as a log file would hold them.

// fullLineField is the field of a match that no other single field holds.
const fullLineField = "full_line"

func fullLineOf(header *record.Header, message []byte) text {
	data := slices.Concat([]byte(header.Text), message)
	return text{
		view: view{data: data}, plain: withoutColours(data),
		member: &member{key: []byte(fullLineField)}, apart: true,
	}
}

func (f *Found) headerSize() int {
	if f.Header == nil {
		return 0
	}
	return len(f.Header.Text)
}

// headerFieldAt returns the field that holds a span of the full line, and where
// that field's value stands.
func (f *Found) headerFieldAt(s span) (name string, value span) {
	for _, field := range f.Header.Fields {
		// The field of a name that is given twice is not this value alone.
		isItsValue := f.Fields[field.Name] == f.Header.Text[field.Start:field.End]
		if field.Start <= s.start && s.end <= field.End && isItsValue {
			return field.Name, span{field.Start, field.End}
		}
	}
	return fullLineField, span{0, len(f.fullLine.data)}
}

// markHeaders marks the records of a block whose full line has a match.
func (f *Finder) markHeaders(b *record.Block) {
	for _, r := range b.Records {
		if r.Header == nil {
			continue
		}
		f.decoded = append(append(f.decoded[:0], r.Header.Text...), b.Data[r.Start:r.End]...)
		if f.set.matcher.Contains(f.decoded) {
			f.marks = append(f.marks, r.Start)
		}
	}
}
