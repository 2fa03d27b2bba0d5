package frame

import "bytes"

// A criLine is "time stream tags text". The first tag is P for a part of a line,
// and F for its end.
type criLine struct {
	stamp, stream, text []byte
	partial             bool
}

func parseCRI(line []byte) (parsed criLine, ok bool) {
	const streamSize = len("stdout")
	space := bytes.IndexByte(line, ' ')
	rest := line[space+1:]
	if space < 0 || len(rest) < len("stdout F") {
		return parsed, false
	}
	switch string(rest[:len("stdout F")]) {
	case "stdout F", "stderr F":
	case "stdout P", "stderr P":
		parsed.partial = true
	default:
		return parsed, false
	}
	parsed.stamp = line[:space]
	parsed.stream = rest[:streamSize]
	switch rest = rest[len("stdout F"):]; {
	case len(rest) == 0:
	case rest[0] == ' ':
		parsed.text = rest[1:]
	case rest[0] == ':': // More tags follow.
		_, parsed.text, _ = bytes.Cut(rest, []byte{' '})
	default:
		return parsed, false
	}
	return parsed, true
}
