package rules

import (
	"cmp"
	"math"
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
)

// RuleNames returns the names of the rules that hit the record.
func (f *Found) RuleNames() []string {
	names := make([]string, len(f.hits))
	for i := range f.hits {
		names[i] = f.hits[i].rule.Name
	}
	return names
}

// Spans returns where the matches of all rules stand in [Found.Redacted], as
// grep -o finds them: from the left, the longest first, and with no overlap.
//
// withCR says that a CR will be printed after that text. As in grep, the match
// of a regex may then take it in.
func (f *Found) Spans(withCR bool) []parse.Span {
	var spans []parse.Span
	for i := range f.hits {
		spans = f.appendSpans(spans, &f.hits[i], withCR)
	}
	if !f.Truncated && len(f.secrets.In(&f.Line)) > 0 {
		masked := f.secrets.Mask(&f.Line, f.Line.All())
		for i := range spans {
			spans[i], _ = masked.Locate(spans[i])
		}
	}
	slices.SortFunc(spans, func(a, b parse.Span) int { return cmp.Or(a.Start-b.Start, b.End-a.End) })
	kept, end := spans[:0], 0
	for _, s := range spans {
		if s.Start >= end && !s.Empty() {
			kept = append(kept, s)
			end = s.End
		}
	}
	return kept
}

func (f *Found) appendSpans(spans []parse.Span, h *hit, withCR bool) []parse.Span {
	if h.draft != nil {
		return f.appendDraftSpans(spans, h)
	}
	if withCR && h.rule.Flags.Regexes && h.evidence.Captured == &f.Line && !f.Line.Coloured() {
		before := len(spans)
		line := append(slices.Clip(f.Line.Data), '\r')
		h.rule.conditions.EachRegexMatchIn(line, math.MaxInt, func(s parse.Span) { spans = append(spans, s) })
		if len(spans) > before {
			return spans
		}
	}
	for _, m := range h.allMatches() {
		if !m.in.Detached {
			spans = append(spans, m.in.ToSource(m.Span))
		}
	}
	return spans
}

// appendDraftSpans is for a long record, of which only one part is shown.
func (f *Found) appendDraftSpans(spans []parse.Span, h *hit) []parse.Span {
	if h.draft.Line != string(f.Text) {
		return spans
	}
	for _, m := range h.draft.Matches {
		if m.Field == "" {
			spans = append(spans, parse.Span{Start: m.Start, End: m.End})
		}
	}
	return spans
}
