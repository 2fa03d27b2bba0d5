package parse

import (
	"bytes"
	"strconv"
)

// rsyslog can fold equal messages into "message repeated 5 times: [ text]".

// RepeatMark is how such a message starts.
const RepeatMark = "message repeated "

// A repeat is a line that stands for several equal messages.
type repeat struct {
	count int64
	// opening is what stands between the tag and the original text.
	opening Span
}

// Repeats returns the number of messages that the record stands for. That is 1
// unless it is rsyslog's "message repeated N times: [ text]".
func (r *Record) Repeats() int64 {
	if rep, ok := r.repeat(); ok {
		return rep.count
	}
	return 1
}

// StartsAsRepeat reports whether the line is a repeat, or would be with more text.
func (r *Record) StartsAsRepeat() bool {
	_, ok := parseRepeat(r.Line.Data)
	return ok
}

// BeforeRepeat returns a view of the line or the full line as that was before
// rsyslog folded it, without colours. It returns nil for any other text, and for
// a record that is no repeat.
func (r *Record) BeforeRepeat(t *Text) *View {
	if t != &r.Line && t != &r.FullLine {
		return nil
	}
	rep, ok := r.repeat()
	if !ok {
		return nil
	}
	opening := rep.opening.Shifted(len(t.Data) - len(r.Line.Data))
	original := newView(len(t.Data))
	original.appendUnchanged(t.Data[:opening.Start], 0)
	original.appendUnchanged(t.Data[opening.End:len(t.Data)-len("]")], opening.End)
	if t.Coloured() {
		original = original.resolve(WithoutColours(original.Data))
	}
	return &original
}

func (r *Record) repeat() (repeat, bool) {
	line := r.Line.Data
	if len(line) == 0 || line[len(line)-1] != ']' || r.Window {
		return repeat{}, false
	}
	return parseRepeat(line)
}

// parseRepeat looks only at the start of the message, because a client may have
// written the rest of it.
func parseRepeat(line []byte) (repeat, bool) {
	const (
		afterCount = " times: ["
		maxDigits  = 9
	)
	start := wordAt(line, messageStart(line)).Start
	if !bytes.HasPrefix(line[start:], []byte(RepeatMark)) {
		return repeat{}, false
	}
	number := wordAt(line, start+len(RepeatMark))
	digits := number.Of(line)
	if !isNumeral(digits) || len(digits) > maxDigits || !bytes.HasPrefix(line[number.End:], []byte(afterCount)) {
		return repeat{}, false
	}
	end := number.End + len(afterCount)
	if end < len(line) && line[end] == ' ' {
		end++
	}
	count, _ := strconv.ParseInt(string(digits), 10, 64) // It is a short numeral.
	return repeat{count: count, opening: Span{start, end}}, count > 0
}

// messageStart returns the offset after the line's syslog tag, or 0 if it has none.
func messageStart(line []byte) int {
	if parsed, ok := parseSyslog(line); ok && !parsed.app.Empty() {
		return parsed.message
	}
	// With no stamp before it, only a process id tells a tag from a word like "ERROR:".
	if parsed := parseTag(line, wordAt(line, 0)); isNumeral(parsed.pid.Of(line)) {
		return parsed.message
	}
	return 0
}
