package stamp

import "bytes"

// findInAccessLog finds the stamp in brackets before the quoted request. It
// looks back from the request, because the user's name stands before the stamp,
// and a client can put anything there but a bare quote.
func (f *Finder) findInAccessLog(line []byte) (Stamp, Outcome) {
	request := indexOfRequest(line)
	for end := request; end > 0; {
		end = bytes.LastIndexByte(line[:end], '[')
		if end < 0 {
			break
		}
		c := cursor{text: line[:request], at: end + 1}
		isCommonForm := c.peek(len("05")) == '/' && c.peek(len("05/Jan")) == '/'
		s, outcome := c.readDate(f.zones)
		if outcome != None && (isCommonForm || string(c.rest()) == "] ") {
			return s, outcome
		}
	}
	return Stamp{}, None
}

// indexOfRequest returns the index of the first quote that follows a space and
// does not start the "" of an empty name, or -1. Servers escape a client's quotes.
func indexOfRequest(line []byte) int {
	for at := 0; ; at++ {
		n := bytes.IndexByte(line[at:], '"')
		if n < 0 {
			return -1
		}
		at += n
		isEmptyName := bytes.HasPrefix(line[at:], []byte(`"" [`)) && !bytes.HasSuffix(line[:at], []byte("] "))
		if at > 0 && line[at-1] == ' ' && !isEmptyName {
			return at
		}
	}
}
