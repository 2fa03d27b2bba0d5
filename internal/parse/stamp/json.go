package stamp

import (
	"bytes"

	"github.com/tidwall/gjson"
)

// maxDepth is how deep in a JSON record its stamp may be.
const maxDepth = 3

// findInJSON looks for the usual keys. It walks the text itself, so that it can
// stop at the first of them, allocates nothing, and reads a record that is cut short.
func (f *Finder) findInJSON(line []byte) (Stamp, Outcome) {
	var best choice
	c := cursor{text: line}
	objects := 0
	arrays := 0
	for c.at < len(line) && best.rank != usual {
		b := line[c.at]
		c.at++
		switch b {
		case '{':
			objects++
		case '}':
			objects--
		case '[':
			arrays++
		case ']':
			arrays--
		case '"':
			key := c.quoted()
			c.skipSpaces()
			if c.skip(':') && arrays == 0 && objects <= maxDepth {
				f.offerMember(&best, key, c.rest(), objects == 1)
			}
		}
		if objects == 0 {
			break
		}
	}
	return best.stamp, best.outcome
}

// offerMember offers the value at the start of rest, if its key is one for a time.
func (f *Finder) offerMember(best *choice, key, rest []byte, isTopLevel bool) {
	r := rankOf(key)
	if !isTopLevel {
		if r != usual {
			return
		}
		r = nested
	}
	if r > best.rank {
		s, outcome := f.readValue(jsonValue(rest))
		if outcome == None && r == usual {
			// The record's own time cannot be read, and an inner one is something else's.
			if best.rank <= nested {
				*best = choice{rank: nested}
			}
		}
		best.offer(s, outcome, r)
	}
}

// jsonValue returns the text of the string or number at the start of rest. It
// looks into the objects that MongoDB and Log4j wrap a time in.
func jsonValue(rest []byte) []byte {
	c := cursor{text: rest}
	c.skipSpaces()
	if c.skip('{') {
		c.skipSpaces()
		if !c.skipText(`"$date":`) && !c.skipText(`"epochSecond":`) && !c.skipText(`"seconds":`) {
			return nil
		}
		c.skipSpaces()
	}
	start := c.at
	if !c.skip('"') {
		if end := bytes.IndexAny(c.rest(), ",}"); end >= 0 {
			return c.rest()[:end]
		}
		return c.rest()
	}
	value := c.quoted()
	if bytes.IndexByte(value, '\\') >= 0 {
		return []byte(gjson.Parse(string(rest[start:c.at])).Str)
	}
	return value
}

// quoted reads the rest of a string whose opening quote has been read. It
// returns the content with its escapes.
func (c *cursor) quoted() []byte {
	start := c.at
	for {
		n := bytes.IndexByte(c.rest(), '"')
		if n < 0 {
			c.at = len(c.text)
			return c.text[start:]
		}
		end := c.at + n
		c.at = end + 1
		backslashes := 0
		for end-backslashes > start && c.text[end-backslashes-1] == '\\' {
			backslashes++
		}
		if backslashes%2 == 0 {
			return c.text[start:end]
		}
	}
}
