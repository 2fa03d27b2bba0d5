package frame

import (
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/blockstats"
)

// parseDocker reads a line of the json-file format, as any valid JSON. It is the
// reference for [dockerReader].
func (out *outputLine) parseDocker(line []byte) (ok bool) {
	if !gjson.ValidBytes(line) {
		return false
	}
	*out = outputLine{}
	gjson.ParseBytes(line).ForEach(func(key, value gjson.Result) bool {
		switch key.Str {
		case "log":
			out.setDockerText([]byte(value.Str))
			ok = value.Type == gjson.String
		case "stream":
			out.stream = []byte(value.Str)
		case "time":
			out.stamp = []byte(value.Str)
		}
		return true
	})
	return ok
}

// setDockerText takes the value of "log". Only the last part of a long line ends in a newline.
func (out *outputLine) setDockerText(text []byte) {
	out.endsLine = len(text) > 0 && text[len(text)-1] == '\n'
	if out.endsLine {
		text = text[:len(text)-1]
	}
	out.text = text
}

// A dockerReader reads lines as runtimes write them, in one pass and with no
// allocation: an object of strings, and of objects of strings.
type dockerReader struct {
	line []byte
	at   int
	// decoded holds the strings of the line that have escapes.
	decoded []byte
}

// read returns false for a line in any other form, which may still be valid. What
// it puts in out holds until the next call.
func (r *dockerReader) read(line []byte, out *outputLine) bool {
	r.line = line
	r.at = 0
	r.decoded = r.decoded[:0]
	hasText := false
	for more := r.skip('{'); more; more = r.skip(',') {
		var ok bool
		switch {
		case r.skipKey(`"log"`):
			var text []byte
			text, ok = r.text()
			out.setDockerText(text)
			hasText = true
		case r.skipUsualStream(out):
			ok = true
		case r.skipKey(`"stream"`):
			out.stream, ok = r.text()
		case r.skipKey(`"time"`):
			out.stamp, ok = r.text()
		case r.skipKey(`"attrs"`):
			ok = r.skipAttributes()
		}
		if !ok {
			return false
		}
	}
	return hasText && r.skip('}') && r.at == len(line)
}

// skip passes over a mark and a space after it, and reports whether the mark is there.
func (r *dockerReader) skip(mark byte) bool {
	if r.at == len(r.line) || r.line[r.at] != mark {
		return false
	}
	r.at++
	r.skipSpace()
	return true
}

func (r *dockerReader) skipSpace() {
	if r.at < len(r.line) && r.line[r.at] == ' ' {
		r.at++
	}
}

// skipKey passes over a key in quotes and its colon, and reports whether they are there.
func (r *dockerReader) skipKey(key string) bool {
	end := r.at + len(key)
	if end >= len(r.line) || string(r.line[r.at:end]) != key || r.line[end] != ':' {
		return false
	}
	r.at = end + 1
	return true
}

// skipUsualStream reads a stream's key and name in one comparison, if they are as in nearly every line.
func (r *dockerReader) skipUsualStream(out *outputLine) bool {
	const stdout, stderr = `"stream":"stdout"`, `"stream":"stderr"`
	end := r.at + len(stdout)
	if end > len(r.line) || string(r.line[r.at:end]) != stdout && string(r.line[r.at:end]) != stderr {
		return false
	}
	out.stream = r.line[end-len(`stdout"`) : end-len(`"`)]
	r.at = end
	return true
}

func (r *dockerReader) skipAttributes() bool {
	r.skipSpace()
	if !r.skip('{') {
		return false
	}
	for more := true; more; more = r.skip(',') {
		if _, ok := r.text(); !ok || !r.skip(':') {
			return false
		}
		if _, ok := r.text(); !ok {
			return false
		}
	}
	return r.skip('}')
}

// text reads a string. One with no escape stays where it is.
func (r *dockerReader) text() ([]byte, bool) {
	r.skipSpace()
	line, at := r.line, r.at
	if at == len(line) || line[at] != '"' {
		return nil, false
	}
	from := at + 1
	at = blockstats.StringEnd(line, from)
	if at < len(line) && line[at] == '"' {
		r.at = at + 1
		return line[from:at], true
	}
	decoded := r.decoded
	for at < len(line) && line[at] == '\\' {
		c, size := decodeEscape(line[at:])
		if size == 0 {
			return nil, false
		}
		decoded = utf8.AppendRune(append(decoded, line[from:at]...), c)
		from = at + size
		at = blockstats.StringEnd(line, from)
	}
	if at == len(line) || line[at] != '"' {
		return nil, false
	}
	start := len(r.decoded)
	decoded = append(decoded, line[from:at]...)
	r.decoded = decoded
	r.at = at + 1
	return decoded[start:], true
}

// decodeEscape reads the escape that text starts with. The size is 0 if that is
// invalid, or half of a surrogate pair.
func decodeEscape(text []byte) (c rune, size int) {
	const unicodeSize = len(`\u0000`)
	if len(text) < 2 {
		return 0, 0
	}
	switch text[1] {
	case '"', '\\', '/':
		return rune(text[1]), 2
	case 'n':
		return '\n', 2
	case 'r':
		return '\r', 2
	case 't':
		return '\t', 2
	case 'u':
		digits := text[2:min(len(text), unicodeSize)]
		if n, err := strconv.ParseUint(string(digits), 16, 16); err == nil && len(digits) == 4 && !utf16.IsSurrogate(rune(n)) {
			return rune(n), unicodeSize
		}
	}
	return 0, 0
}
