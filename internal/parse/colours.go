package parse

import (
	"bytes"
	"sort"
)

// Escape starts a terminal's colour codes, and its other control sequences.
const Escape = 0x1B

// StripColours returns text without its terminal escape sequences.
func StripColours(text []byte) []byte {
	if bytes.IndexByte(text, Escape) < 0 {
		return text
	}
	return AppendWithoutColours(nil, text)
}

// AppendWithoutColours is [StripColours] into a buffer.
func AppendWithoutColours(dst, text []byte) []byte {
	eachPlainRun(text, func(run Span) { dst = append(dst, text[run.Start:run.End]...) })
	return dst
}

// A Stripped is a large text without its escape sequences. None of those spans a line
// end, so each line is as [StripColours] would leave it. Its memory is reused.
type Stripped struct {
	Data []byte
	runs []strippedRun
}

// A strippedRun says that Data from the offset at on stands in the source at source.
type strippedRun struct{ at, source int }

// Strip replaces the content with that of another text.
func (s *Stripped) Strip(text []byte) {
	data, runs := s.Data[:0], s.runs[:0]
	eachPlainRun(text, func(run Span) {
		runs = append(runs, strippedRun{at: len(data), source: run.Start})
		data = append(data, text[run.Start:run.End]...)
	})
	s.Data, s.runs = data, runs
}

// Source returns where Data[at] stands in the text that was stripped.
func (s *Stripped) Source(at int) int {
	run := s.runs[sort.Search(len(s.runs), func(i int) bool { return s.runs[i].at > at })-1]
	return run.source + at - run.at
}

// WithoutColours is [StripColours] as a view.
func WithoutColours(text []byte) View {
	if bytes.IndexByte(text, Escape) < 0 {
		return View{Data: text}
	}
	v := newView(len(text))
	eachPlainRun(text, func(run Span) { v.appendUnchanged(text[run.Start:run.End], run.Start) })
	return v
}

// eachPlainRun passes on the parts of a text that lie between its escape sequences.
func eachPlainRun(text []byte, use func(Span)) {
	for start := 0; ; {
		n := bytes.IndexByte(text[start:], Escape)
		if n < 0 {
			use(Span{start, len(text)})
			return
		}
		use(Span{start, start + n})
		start += n + sequenceLength(text[start+n:])
	}
}

// sequenceLength measures the escape sequence that data starts with, as in
// ECMA-48. Of one that is malformed, only the escape character counts.
func sequenceLength(data []byte) int {
	skip := func(i int, low, high byte) int {
		for i < len(data) && data[i] >= low && data[i] <= high {
			i++
		}
		return i
	}
	if len(data) < 3 {
		return 1
	}
	switch data[1] {
	case '[': // This starts colours, and other control sequences.
		if i := skip(2, ' ', '?'); i < len(data) && data[i] >= '@' && data[i] <= '~' {
			return i + 1
		}
	case ']': // This starts links and titles.
		i := skip(2, ' ', 0xFF)
		if bytes.HasPrefix(data[i:], []byte("\a")) {
			return i + 1
		}
		if bytes.HasPrefix(data[i:], []byte("\x1B\\")) {
			return i + 2
		}
	case '(', ')': // This chooses a character set. tput sgr0 writes it.
		if data[2] != '\n' && data[2] != '\r' {
			return 3
		}
	}
	return 1
}
