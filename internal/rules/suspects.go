package rules

import (
	"bytes"
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// findSuspects returns the suspects of a block, in order. It returns false if it
// is cheaper to look at every record.
func (c *candidates) findSuspects(b *record.Block) (_ []int, worthIt bool) {
	c.suspects = c.suspects[:0]
	if b.Stats().Escape {
		c.stripped.Strip(b.Data)
		c.addColouredMatches(b)
	}
	if c.set.decodesEscapes(b.Origin) {
		c.addEscapedMatches(b)
	}
	c.addHeaderMatches(b)
	if !c.addRegexMatches(b) {
		return nil, false
	}
	slices.Sort(c.suspects)
	return c.suspects, true
}

// addColouredMatches adds the records that have a match once their colour codes are gone.
func (c *candidates) addColouredMatches(b *record.Block) {
	// A field is stripped by itself, so a broken code may end elsewhere than in its line.
	if c.set.parsesFields(b.Origin) || parse.HasEscapes(b.Format) {
		c.addColouredRecords(b)
		return
	}
	listed := 0
	c.set.index.Each(c.stripped.Data, func(m matcher.Match) bool {
		c.suspects = append(c.suspects, c.stripped.Source(m.Start))
		listed++
		return listed < maxListed
	})
	if listed == maxListed {
		c.addColouredRecords(b)
	}
}

func (c *candidates) addColouredRecords(b *record.Block) {
	for at := 0; ; {
		n := bytes.IndexByte(b.Data[at:], parse.Escape)
		if n < 0 {
			return
		}
		c.suspects = append(c.suspects, at+n)
		at = b.After(b.RecordAt(at + n))
	}
}

// addEscapedMatches adds the records that may have a match once their escapes are decoded.
func (c *candidates) addEscapedMatches(b *record.Block) {
	c.offsets = c.set.escapes().appendOffsets(c.offsets[:0], b.Data)
	slices.Sort(c.offsets)
	next := 0
	for _, at := range c.offsets {
		if at < next {
			continue
		}
		r := b.RecordAt(at)
		next = b.After(r)
		c.buffer = parse.AppendUnescaped(c.buffer[:0], b.Data[r.Start:r.End])
		if r.Header != nil || c.mayHaveMatch(c.buffer) {
			c.suspects = append(c.suspects, r.Start)
		}
	}
}

// addHeaderMatches adds the records whose full line may have a match.
func (c *candidates) addHeaderMatches(b *record.Block) {
	for i := range b.Records {
		r := &b.Records[i]
		if r.Header == nil {
			continue
		}
		c.buffer = append(c.buffer[:0], r.Header.Text...)
		c.buffer = append(c.buffer, b.Data[r.Start:r.End]...)
		if c.mayHaveMatch(c.buffer) {
			c.suspects = append(c.suspects, r.Start)
		}
	}
}

func (c *candidates) mayHaveMatch(text []byte) bool {
	return bytes.IndexByte(text, parse.Escape) >= 0 || c.set.index.Contains(text)
}
