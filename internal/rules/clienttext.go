package rules

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/parse/client"
)

// clientText knows which parts of one record a remote client has written. They
// are found when a rule with ignore_client_text first has a match.
type clientText struct {
	record *parse.Record
	known  bool
	// spans are in the line. No client writes to a header.
	spans []parse.Span
}

func (c *clientText) reset(rec *parse.Record) {
	c.record = rec
	c.known = false
}

// overlaps reports whether a client has written any of a match.
func (c *clientText) overlaps(m match) bool {
	rec := c.record
	if !c.known {
		c.spans = client.AppendSpans(c.spans[:0], rec.Line.Data)
		c.known = true
	}
	switch {
	case m.in == &rec.FullLine:
		return slices.ContainsFunc(c.spans, m.Shifted(-rec.HeaderSize()).Overlaps)
	case m.in.Detached:
		return false
	default:
		return slices.ContainsFunc(c.spans, m.in.ToSource(m.Span).Overlaps)
	}
}
