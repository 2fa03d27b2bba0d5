package trace

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/ascii"
	"github.com/logkarp/logkarp/internal/parse"
)

// maxWord is how far into a line [MayBelong] looks.
const maxWord = 256

// MayBelong is a cheap test of a line's first word. If it is false, the line
// starts no trace, and joins no line that is outside of one. So where it is false
// for two lines in a row, and no trace is under way, the first is a record by itself.
func MayBelong(line []byte) bool {
	line = line[:min(len(line), maxWord)]
	word, coloured := firstWord(line)
	if coloured {
		word, _ = firstWord(parse.StripColours(line))
	}
	if len(word) == 0 {
		return true
	}
	switch string(word) {
	case "Traceback", "Caused", "Unhandled", "Uncaught", "panic:", "fatal", "runtime", "runtime:", "goroutine",
		"trce:", "dbug:", "info:", "warn:", "fail:", "crit:":
		return true
	}
	switch c := word[0]; {
	case c == '/':
		return true
	case c == '[':
		return bytes.HasPrefix(word, []byte("[eval]:")) || bytes.HasPrefix(word, []byte("[stdin]:"))
	case ascii.IsLetter(c):
		return len(word) >= len("Error") && mayNameErrorOrScript(word)
	default:
		return false
	}
}

// firstWord returns what comes before the first space, or just the first byte if
// that cannot start a name. It gives up at a colour code.
func firstWord(line []byte) (word []byte, coloured bool) {
	for i, c := range line {
		switch {
		case c == parse.Escape:
			return nil, true
		case c == ' ' || c == '\t':
			return line[:i], false
		case i == 0 && !ascii.IsLetter(c) && c != '[':
			return line[:1], false
		}
	}
	return line, false
}

func mayNameErrorOrScript(word []byte) bool {
	name, rest, _ := bytes.Cut(word, []byte(":"))
	if len(rest) > 0 {
		return string(name) == "node" || string(name) == "file" || rest[0] == '\\'
	}
	if bytes.IndexByte(name, '=') >= 0 {
		return false
	}
	if bytes.HasPrefix(name, []byte("SIG")) || bytes.Count(name, []byte(".")) >= 2 {
		return true
	}
	return bytes.Contains(name, []byte("Error")) || bytes.Contains(name, []byte("Exception")) || bytes.Contains(name, []byte("Throwable"))
}
