package rules

import (
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/matcher"
)

// A rule's field may name a group of its own regex. A pattern anywhere in the
// record then only says that the regex is worth running. The matches that count
// are found afterwards, in the group by itself, so that its ends are word boundaries.

// searchGroup replaces the hit's matches with those in the group that its field names.
func (h *hit) searchGroup() {
	h.matches = h.matches[:0]
	h.full = false
	r := h.rule
	view, group, ok := r.conditions.FieldGroup(&h.evidence)
	if !ok {
		return
	}
	h.inGroup = true
	r.set.index.Each(group.Of(view.Data), func(m matcher.Match) bool {
		if owner, configured := r.set.lookUp(m.Pattern); owner.rule == r && !owner.anywhere {
			at := parse.Span{Start: m.Start, End: m.End}.Shifted(group.Start)
			h.add(match{Span: view.ToSource(at), in: h.evidence.Captured, pattern: configured, number: m.Pattern})
		}
		return true
	})
	h.trim()
}
