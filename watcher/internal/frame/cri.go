package frame

import "bytes"

// parseCRI reads "time stream tags text". The first tag is P for a part of a line,
// and F for its end.
func (out *outputLine) parseCRI(line []byte) bool {
	const streamSize, tagEnd = len("stdout"), len("stdout F")
	space := bytes.IndexByte(line, ' ')
	rest := line[space+1:]
	if space < 0 || len(rest) < tagEnd {
		return false
	}
	switch string(rest[:tagEnd]) {
	case "stdout F", "stderr F":
		out.endsLine = true
	case "stdout P", "stderr P":
		out.endsLine = false
	default:
		return false
	}
	out.stamp = line[:space]
	out.stream = rest[:streamSize]
	switch rest = rest[tagEnd:]; {
	case len(rest) == 0:
		out.text = nil
	case rest[0] == ' ':
		out.text = rest[1:]
	case rest[0] == ':': // More tags follow.
		_, out.text, _ = bytes.Cut(rest, []byte{' '})
	default:
		return false
	}
	return true
}
