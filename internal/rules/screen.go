package rules

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/dfa"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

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

// addRegexMatches adds the records that a rule with an open gate may hit. It
// returns false if that has turned out not to pay.
func (c *candidates) addRegexMatches(b *record.Block) (worthIt bool) {
	screened := false
	clear(c.isRare)
	for _, r := range c.set.ungated {
		if !r.appliesTo(b.Origin) || !screens(r, b) {
			continue
		}
		screened = true
		if c.addRareLiterals(r.weakLiterals, b) {
			continue
		}
		machine := r.conditions.Automaton().Acquire()
		isUsable := machine.IsUsable()
		if isUsable {
			c.addMatchesOf(machine, b)
		}
		machine.Release()
		if !isUsable || len(c.suspects) > maxListed {
			return false
		}
	}
	if screened { // A regex also sees such a line as it was before rsyslog folded it.
		c.set.repeatMarks().Each(b.Data, func(m matcher.Match) bool {
			c.suspects = append(c.suspects, m.Start)
			return true
		})
	}
	return true
}

// addRareLiterals adds the places of a regex's weak literals, unless the block has many.
func (c *candidates) addRareLiterals(literals *matcher.Matcher, b *record.Block) (isRare bool) {
	if isRare, known := c.isRare[literals]; known || literals == nil {
		return isRare
	}
	// To look at a record costs about as much as to run the automaton over so many bytes.
	const bytesPerRecord = 512
	text, coloured := b.Data, b.Stats().Escape
	if coloured {
		text = c.stripped.Data
	}
	before := len(c.suspects)
	isRare = true
	literals.Each(text, func(m matcher.Match) bool {
		if coloured {
			m.Start = c.stripped.Source(m.Start)
		}
		c.suspects = append(c.suspects, m.Start)
		isRare = len(c.suspects)-before <= len(text)/bytesPerRecord
		return isRare
	})
	if !isRare {
		c.suspects = c.suspects[:before]
	}
	c.isRare[literals] = isRare
	return isRare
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
