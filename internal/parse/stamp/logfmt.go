package stamp

import "bytes"

// findInLogfmt looks for the usual keys, up to the first word that is not a pair.
func (f *Finder) findInLogfmt(line []byte) (Stamp, Outcome) {
	var best choice
	c := cursor{text: line}
	isAudit := bytes.HasPrefix(line, []byte("type=")) || bytes.HasPrefix(line, []byte("node="))
	for best.rank != usual {
		key, value, ok := c.pair()
		if !ok {
			break
		}
		if isAudit && string(key) == "msg" && bytes.HasPrefix(value, []byte("audit(")) {
			return f.readValue(value[len("audit("):])
		}
		if r := rankOf(key); r > best.rank {
			s, outcome := f.readValue(value)
			best.offer(s, outcome, r)
		}
	}
	return best.stamp, best.outcome
}

// pair reads key=value, or else one word. A value with no quotes runs on to the
// end of the line, since some programs do not quote a stamp that has spaces.
func (c *cursor) pair() (key, value []byte, ok bool) {
	c.skipSpaces()
	start := c.at
	for c.peek(0) > ' ' && c.peek(0) != '=' {
		c.at++
	}
	key = c.text[start:c.at]
	if !c.skip('=') {
		c.at = min(c.at+1, len(c.text))
		return nil, nil, false
	}
	if c.skip('"') {
		value = c.quoted()
		c.skip(',')
		return key, value, true
	}
	value = c.rest()
	for c.peek(0) > ' ' {
		c.at++
	}
	return key, value, true
}
