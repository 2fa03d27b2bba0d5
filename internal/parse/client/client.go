// Package client finds the parts of a record that a remote client wrote, such
// as the user agent in an access log, or the user name in a failed SSH login.
//
// It is not told the log's format. It knows a line by how its message starts,
// after any header that syslog, a container runtime or a logger has added. So
// text that only looks like such a line, in the middle of another program's
// message, hides nothing. Where a line can be read in two ways, the reading
// that shows an error wins: a false alarm is better than a lost one.
package client

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/parse"
)

// maxNesting is how many times a line may be wrapped in another's message.
const maxNesting = 3

// AppendSpans appends the parts of a record that a remote client wrote. They are
// not empty, are in order, and do not overlap. Each line of the record is read
// by itself.
func AppendSpans(dst []parse.Span, record []byte) []parse.Span {
	return appendRecord(dst, parse.SliceAt(record, 0), 0)
}

// appendRecord appends the spans of a view, as places in the view's source.
func appendRecord(dst []parse.Span, record parse.View, nesting int) []parse.Span {
	if nesting > maxNesting {
		return dst
	}
	start := 0
	for line := range bytes.Lines(record.Data) {
		plain := parse.WithoutColours(bytes.TrimRight(line, "\r\n"))
		for _, span := range spansOfLine(plain.Data, nesting) {
			if span.Start < span.End {
				dst = append(dst, record.ToSource(plain.ToSource(span).Shifted(start)))
			}
		}
		start += len(line)
	}
	return dst
}

// spansOfLine takes off one header after another, until it knows the message.
func spansOfLine(line []byte, nesting int) []parse.Span {
	if !mayHaveSpans(line) {
		return nil
	}
	if spans, ok := nginxContinuationSpans(line); ok {
		return spans
	}
	m := message{text: line}
	for range maxHeaders {
		if spans, ok := m.spans(nesting); ok {
			return shifted(spans, m.start)
		}
		if !m.skipHeader() {
			break
		}
	}
	return logfmtSpans(line, nesting)
}

// mayHaveSpans spares most lines, such as a failed login to a real account, all
// regexes. Only the forms, and Apache's errors, need no quote and no equals sign.
func mayHaveSpans(line []byte) bool {
	return bytes.ContainsAny(line, `"=`) || bytes.Contains(line, []byte("[client ")) || bytes.Contains(line, []byte("[remote ")) ||
		sshdMessage().mayFitIn(line) || sshdOpenMessage().mayFitIn(line) || webServerMessage().mayFitIn(line)
}

// spans returns the client's parts of a message, and whether its form is known.
func (m *message) spans(nesting int) ([]parse.Span, bool) {
	if spans, ok := jsonSpans(m.text, nesting); ok {
		return spans, true
	}
	if spans, ok := accessSpans(m.text); ok {
		return spans, true
	}
	if spans, ok := nginxSpans(m.text); ok {
		return spans, true
	}
	if spans, ok := apacheSpans(m.text); ok {
		return spans, true
	}
	if spans, ok := sshdSpans(m); ok {
		return spans, true
	}
	if spans, ok := sudoMessage().spans(m.text); ok {
		return spans, true
	}
	return webServerMessage().spans(m.text)
}

// shifted moves spans to the right, in place.
func shifted(spans []parse.Span, by int) []parse.Span {
	for i := range spans {
		spans[i] = spans[i].Shifted(by)
	}
	return spans
}

// closingQuote returns where the string that opens at a quote is closed, or -1.
func closingQuote(text []byte, open int) int {
	for i := open + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i
		}
	}
	return -1
}
