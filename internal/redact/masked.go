package redact

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/parse"
)

// A Masked is a part of a text as it may leave the process: with its secrets
// masked, and as valid UTF-8.
type Masked struct {
	Text string
	// start is where the part begins in the original.
	start int
	edits []edit
}

// An edit says that a span of the original became another in the masked text.
type edit struct {
	from, to parse.Span
	secret   bool
}

// Apply returns a part of data, with a mask in place of each secret. The
// secrets are in order, and do not overlap.
func Apply(data []byte, part parse.Span, secrets []parse.Span) Masked {
	masked := Masked{start: part.Start}
	if len(secrets) == 0 && utf8.Valid(data[part.Start:part.End]) {
		masked.Text = string(data[part.Start:part.End])
		return masked
	}
	var out strings.Builder
	replace := func(from parse.Span, with string) {
		to := parse.Span{Start: out.Len(), End: out.Len() + len(with)}
		masked.edits = append(masked.edits, edit{from: from, to: to, secret: with == Mask})
		out.WriteString(with)
	}
	at := part.Start
	copyUpTo := func(end int) {
		for at < end {
			r, size := utf8.DecodeRune(data[at:end])
			if r == utf8.RuneError && size == 1 {
				replace(parse.Span{Start: at, End: at + 1}, "\uFFFD")
			} else {
				out.Write(data[at : at+size])
			}
			at += size
		}
	}
	for _, s := range secrets {
		if s.Overlaps(part) {
			copyUpTo(s.Start)
			replace(s, Mask)
			at = s.End
		}
	}
	copyUpTo(part.End)
	masked.Text = out.String()
	return masked
}

// Locate maps a span of the original to the masked text, and says whether it
// touches a secret.
func (m *Masked) Locate(s parse.Span) (_ parse.Span, secret bool) {
	// The span overlaps the edits from first up to last.
	first, _ := slices.BinarySearchFunc(m.edits, s.Start+1, func(e edit, at int) int { return e.from.End - at })
	last, _ := slices.BinarySearchFunc(m.edits, s.End, func(e edit, at int) int { return e.from.Start - at })
	located := parse.Span{Start: m.offsetAfter(first, s.Start), End: m.offsetAfter(last, s.End)}
	if first < last {
		located.Start = min(located.Start, m.edits[first].to.Start)
		secret = slices.ContainsFunc(m.edits[first:last], func(e edit) bool { return e.secret })
	}
	return located, secret
}

// offsetAfter maps an offset of the original that has so many edits before it.
func (m *Masked) offsetAfter(edits, at int) int {
	if edits == 0 {
		return at - m.start
	}
	e := m.edits[edits-1]
	return e.to.End + max(0, at-e.from.End)
}
