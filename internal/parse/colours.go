package parse

import "bytes"

// Escape starts a terminal's colour codes, and its other control sequences.
const Escape = 0x1B

// StripColours returns text without its terminal escape sequences.
func StripColours(text []byte) []byte {
	if bytes.IndexByte(text, Escape) < 0 {
		return text
	}
	var plain []byte
	eachPlainRun(text, func(run Span) { plain = append(plain, text[run.Start:run.End]...) })
	return plain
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
		return 3
	}
	return 1
}
