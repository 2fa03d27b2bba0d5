package frame

import (
	"bytes"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// A log can change its encoding from one line to the next. PowerShell's >> adds
// UTF-16 to a file of ASCII, and cmd's adds ASCII to a file of UTF-16. So with
// encoding = "auto", the start of each line is looked at.
//
// Every decision here rests on the line itself, up to its end or to
// charset.SniffSize. Where the reads are split therefore makes no difference.

// A linePrefix says what comes before the text of a line.
type linePrefix struct {
	// skip is the number of bytes to pass over. The first textBefore of them are
	// a line of their own, in UTF-8.
	skip, textBefore int
	// switched is set if the encoding has changed.
	switched bool
}

// startLine passes over zeros, and follows a change of encoding. If it cannot
// decide yet, it is to be called again with more data.
func (t *textForm) startLine(data []byte, force bool) (prefix linePrefix, decided bool) {
	if count := zeros.Leading(data) / t.unit * t.unit; count > 0 {
		return linePrefix{skip: count}, true
	}
	if !t.auto {
		return prefix, true
	}
	force = force || len(data) >= charset.SniffSize
	data = data[:min(len(data), charset.SniffSize)]
	if t.unit == 1 {
		return t.enterUTF16(data, force)
	}
	return t.leaveUTF16(data, force)
}

func (t *textForm) enterUTF16(data []byte, force bool) (prefix linePrefix, decided bool) {
	line, _, _ := bytes.Cut(data, []byte("\n"))
	beforeZero, _, hasZero := bytes.Cut(line, []byte{0})
	if !hasZero {
		return prefix, true
	}
	name, prefix := guessUTF16(beforeZero)
	data = data[prefix.skip:]
	if hole := zeros.Index(data, zeros.MinHole); hole >= 0 {
		data = data[:hole+1] // Its first zero may complete the line end.
		force = true
	}
	bigEndian := name == charset.UTF16BE
	end := indexUTF16(data, '\n', bigEndian)
	switch {
	case end < 0 && hasPlainLineInside(data):
		return linePrefix{}, true
	case end < 0 && !force:
		return linePrefix{}, false
	case end >= 0:
		data = data[:end+2]
	}
	if hasByteLines(data, bigEndian) || !looksLikeUTF16(data, bigEndian) {
		return linePrefix{}, true
	}
	t.use(name)
	prefix.switched = true
	return prefix, true
}

// guessUTF16 takes the part of a line before its first zero byte. It returns the
// byte order and the start that the line would have as UTF-16.
func guessUTF16(before []byte) (name string, prefix linePrefix) {
	if at := bytes.Index(before, []byte("\xFF\xFE")); at >= 0 {
		return charset.UTF16LE, linePrefix{skip: at + 2, textBefore: at}
	}
	if at := bytes.Index(before, []byte("\xFE\xFF")); at >= 0 {
		return charset.UTF16BE, linePrefix{skip: at + 2, textBefore: at}
	}
	// The zero belongs to the byte before it. Text further in front is the rest of
	// a line that had no end, or else the first characters of this one.
	at := len(before) - 1
	if at < minPlainLine || !isPlainText(before) {
		at %= 2
	}
	return charset.UTF16LE, linePrefix{skip: at, textBefore: at}
}

// looksLikeUTF16 reports whether a line's zeros stand beside ASCII characters,
// on the side of that byte order.
func looksLikeUTF16(line []byte, bigEndian bool) bool {
	var ascii, misplaced, pairsOfASCII int
	for i := 0; i+1 < len(line); i += 2 {
		low, high := line[i], line[i+1]
		if bigEndian {
			low, high = high, low
		}
		switch {
		case high == 0 && (low == '\n' || isPlainASCII(low)):
			ascii++
		case high == 0 || low == 0:
			misplaced++
		case isPlainASCII(low) && isPlainASCII(high):
			pairsOfASCII++
		}
	}
	// Many CJK characters look like two of ASCII, but Windows ends its lines with CRLF.
	endsWithCR := len(line) >= 4 && indexUTF16(line[len(line)-4:], '\r', bigEndian) == 0
	return ascii >= 2 && ascii > 2*misplaced && (endsWithCR || ascii > 2*pairsOfASCII)
}

func isPlainASCII(c byte) bool { return c >= ' ' && c < 0x7F || c == '\t' || c == '\r' || c == 0x1B }

// minPlainLine is how much plain text must stand before a line feed for it to be
// more than half of a UTF-16 character.
const minPlainLine = 3

// hasByteLines reports whether text that might be UTF-16 has lines of single
// bytes before its first UTF-16 line end. It is then text with stray zeros.
func hasByteLines(data []byte, bigEndian bool) bool {
	end := indexUTF16(data, '\n', bigEndian)
	if end >= 0 {
		return hasPlainLineInside(data[:end+1])
	}
	last := bytes.LastIndexByte(data, '\n')
	rest := data[last+1:]
	endsInPlainText := last >= 0 && (len(rest) == 0 || len(rest) >= minPlainLine && isPlainText(rest))
	return endsInPlainText || hasPlainLineInside(data)
}

// hasPlainLineInside looks for plain text between two line feeds.
func hasPlainLineInside(data []byte) bool {
	_, rest, _ := bytes.Cut(data, []byte("\n"))
	for line := range bytes.Lines(rest) {
		text, ended := bytes.CutSuffix(line, []byte("\n"))
		if ended && len(text) >= minPlainLine && isPlainText(text) {
			return true
		}
	}
	return false
}

func (t *textForm) leaveUTF16(data []byte, force bool) (prefix linePrefix, decided bool) {
	end := t.index(data, '\n')
	if end >= 0 {
		data = data[:end+2]
	}
	if name, mark := charset.Detect(data[:min(len(data), 3)]); mark > 0 {
		t.use(name)
		return linePrefix{skip: mark, switched: true}, true
	}
	line, rest, ended := bytes.Cut(data, []byte("\n"))
	plain := len(line) >= minPlainLine && isPlainText(line)
	// Chinese can pass for plain text, but not with a space or a CR in it.
	certain := plain && (ended || force) && bytes.ContainsAny(line, " \r")
	if !certain && !t.isMisaligned(data) {
		if end < 0 && !force {
			return prefix, !plain
		}
		if !plain || !ended || end >= 0 && !startsAsUTF16(rest) {
			return prefix, true
		}
	}
	t.use(charset.UTF8)
	return linePrefix{switched: true}, true
}

// startsAsUTF16 looks for a byte-order mark, or for two characters of ASCII.
func startsAsUTF16(data []byte) bool {
	_, mark := charset.Detect(data[:min(len(data), 2)])
	return mark > 0 || len(data) >= 4 && isPlainASCII(data[0]) && data[1] == 0 && data[2] != 0 && data[3] == 0
}

// isMisaligned recognises ASCII characters that are one byte out of step, as
// after a hole of an odd size. Read as bytes, such a line falls into step again.
func (t *textForm) isMisaligned(data []byte) bool {
	const characters = 4
	if len(data) < 2*characters || t.bigEndian {
		return false
	}
	for i := range characters {
		if data[2*i] != 0 || !isPlainASCII(data[2*i+1]) {
			return false
		}
	}
	return data[1] != data[3] || data[1] != data[5] // Ideographic spaces look alike.
}
