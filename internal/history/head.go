package history

import (
	"bytes"
	"encoding/json"
	"time"
)

// A head has the members with which an event's JSON starts. They are enough for
// most filters, and many times quicker to read than the whole event.
type head struct {
	time                     time.Time
	id, host, rule, severity []byte
}

// trimDamage returns what follows the last zero in a line, without the line's
// end. JSON has no zeros, but a loss of power can leave them in place of lines.
func trimDamage(line []byte) []byte {
	if bytes.IndexByte(line, 0) >= 0 {
		line = line[bytes.LastIndexByte(line, 0)+1:]
	}
	return bytes.TrimSuffix(line, []byte("\n"))
}

// parseHead relies on the order in which event.Event.AppendJSON writes members.
// It returns false for a line that is no event. The head points into the line.
func parseHead(line []byte) (head, bool) {
	var h head
	members := memberScanner{rest: line}
	h.id = members.next(`{"id":"`)
	stamp := members.next(`,"time":"`)
	members.next(`,"kind":"`)
	h.host = members.next(`,"host":"`)
	h.rule = members.next(`,"rule":"`)
	h.severity = members.next(`,"severity":"`)
	if !bytes.HasSuffix(members.rest, []byte("}")) {
		return h, false
	}
	err := h.time.UnmarshalText(stamp)
	return h, err == nil
}

// A memberScanner reads members whose values are strings.
type memberScanner struct {
	// rest is nil after a member that was not as expected.
	rest []byte
}

// next returns a value, given all that comes before it up to its opening quote.
func (s *memberScanner) next(opening string) []byte {
	text := s.rest
	s.rest = nil
	if !bytes.HasPrefix(text, []byte(opening)) {
		return nil
	}
	hasEscapes := false
	for i := len(opening); i < len(text); i++ {
		switch text[i] {
		case '\\':
			hasEscapes = true
			i++
		case '"':
			s.rest = text[i+1:]
			if hasEscapes {
				return s.unquote(text[len(opening)-1 : i+1])
			}
			return text[len(opening):i]
		}
	}
	return nil
}

func (s *memberScanner) unquote(quoted []byte) []byte {
	var value string
	if err := json.Unmarshal(quoted, &value); err != nil {
		s.rest = nil
	}
	return []byte(value)
}
