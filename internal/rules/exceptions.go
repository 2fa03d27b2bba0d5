package rules

import (
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/patterns"
	"github.com/logkarp/logkarp/matcher"
)

// exceptions knows where the entries of a rule's unless_files stand in one text.
// A match that lies within one of them does not count.
type exceptions struct {
	// text is nil until the rule has had a match.
	text *parse.Text
	// spans is ordered by start, and so that their ends never go back.
	spans []parse.Span
}

// cover reports whether a match lies within an entry of an index.
func (e *exceptions) cover(index *patterns.Index, m match) bool {
	if e.text != m.in {
		e.search(index, m.in)
	}
	startingAfter, _ := slices.BinarySearchFunc(e.spans, m.Start+1, func(s parse.Span, at int) int { return s.Start - at })
	return startingAfter > 0 && m.End <= e.spans[startingAfter-1].End
}

func (e *exceptions) search(index *patterns.Index, t *parse.Text) {
	e.text = t
	e.spans = e.spans[:0]
	views := []*parse.View{{Data: t.Data}}
	if t.Coloured() {
		views = append(views, &t.Plain)
	}
	for _, view := range views {
		index.Each(view.Data, func(m matcher.Match) bool {
			e.spans = append(e.spans, view.ToSource(parse.Span{Start: m.Start, End: m.End}))
			return true
		})
	}
	slices.SortFunc(e.spans, func(a, b parse.Span) int { return a.Start - b.Start })
	for i := 1; i < len(e.spans); i++ {
		e.spans[i].End = max(e.spans[i].End, e.spans[i-1].End)
	}
}
