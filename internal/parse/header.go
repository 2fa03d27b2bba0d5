package parse

import (
	"slices"

	"github.com/logkarp/logkarp/watcher/record"
)

// A record from syslog or the journal is a message with a header. Rules see the
// message by itself, so that ^ stands for its start. They also see the full
// line, which is the header and the message as a log file would hold them.

// fullLineField is the field of a match that no other single field holds.
const fullLineField = "full_line"

func fullLineOf(header *record.Header, message []byte) Text {
	data := slices.Concat([]byte(header.Text), message)
	return Text{View: View{Data: data}, Plain: WithoutColours(data), Name: &Name{key: []byte(fullLineField)}, Detached: true}
}

// HeaderSize returns where the line starts in the full line.
func (r *Record) HeaderSize() int {
	if r.Header == nil {
		return 0
	}
	return len(r.Header.Text)
}

// HeaderFieldAt returns the field that holds a span of the full line, and where
// that field's value stands.
func (r *Record) HeaderFieldAt(s Span) (name string, value Span) {
	for _, field := range r.Header.Fields {
		// The field of a name that is given twice is not this value alone.
		isItsValue := r.Fields[field.Name] == r.Header.Text[field.Start:field.End]
		if field.Start <= s.Start && s.End <= field.End && isItsValue {
			return field.Name, Span{field.Start, field.End}
		}
	}
	return fullLineField, r.FullLine.All()
}
