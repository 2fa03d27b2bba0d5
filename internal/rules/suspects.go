package rules

import (
	"bytes"
	"slices"

	"github.com/logkarp/logkarp/internal/dfa"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// findSuspects returns the suspects of a block, in order.
func (c *candidates) findSuspects(b *record.Block) []int {
	c.suspects = c.suspects[:0]
	if b.Stats().Escape {
		c.stripped.Strip(b.Data)
		c.addColouredMatches(b)
	}
	if c.set.decodesEscapes(b.Origin) {
		c.addEscapedMatches(b)
	}
	c.addHeaderMatches(b)
	c.addRegexMatches(b)
	slices.Sort(c.suspects)
	return c.suspects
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

// screens reports whether a rule's regex is run over a block, in place of showing
// the rule every record.
func screens(r *rule, b *record.Block) bool {
	if !r.canScreen() || r.gateFor(b.Origin).literals != nil || b.JSON {
		return false
	}
	for i := range b.Records {
		if b.Records[i].Header != nil {
			return false
		}
	}
	return true
}

// addRegexMatches adds the records that a rule with an open gate may hit.
func (c *candidates) addRegexMatches(b *record.Block) {
	screened := false
	for _, r := range c.set.ungated {
		if r.appliesTo(b.Origin) && screens(r, b) {
			machine := r.conditions.Automaton().Acquire()
			c.addMatchesOf(machine, b)
			machine.Release()
			screened = true
		}
	}
	if screened { // A regex also sees such a line as it was before rsyslog folded it.
		c.set.repeatMarks().Each(b.Data, func(m matcher.Match) bool {
			c.suspects = append(c.suspects, m.Start)
			return true
		})
	}
}

func (c *candidates) addMatchesOf(machine *dfa.Machine, b *record.Block) {
	stats := b.Stats()
	eachRecordIsALine := b.Records == nil || len(b.Records) == stats.Newlines
	switch {
	case !eachRecordIsALine || !bytes.HasSuffix(b.Data, []byte{'\n'}):
		for r := range b.From(0) {
			c.buffer = parse.AppendWithoutColours(c.buffer[:0], b.Data[r.Start:r.End])
			if machine.Match(c.buffer) {
				c.suspects = append(c.suspects, r.Start)
			}
		}
	case stats.Escape:
		c.offsets = machine.AppendLines(c.offsets[:0], c.stripped.Data)
		for _, at := range c.offsets {
			c.suspects = append(c.suspects, c.stripped.Source(at))
		}
	default:
		c.suspects = machine.AppendLines(c.suspects, b.Data)
	}
}

func newRepeatMarkFinder() *matcher.Matcher {
	m, _ := matcher.Compile([]matcher.Pattern{{Text: parse.RepeatMark}}) // Only an empty or overlong pattern can fail.
	return m
}
