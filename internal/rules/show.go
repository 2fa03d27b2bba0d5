package rules

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// An edit says that a span of a text became out in what is shown of it.
type edit struct {
	span
	out    span
	secret bool
}

// A shownText is a part of a text as it may leave the process: with its secrets
// masked, and as valid UTF-8.
type shownText struct {
	text  string
	start int
	edits []edit
}

// show returns a part of a text, as far as it lies before shownEnd.
func (f *Found) show(t *text, part span) shownText {
	if t == &f.fullLine {
		part.end = min(part.end, f.headerSize()+f.shownEnd)
	} else if !t.apart {
		part.end = min(part.end, t.inner(span{0, f.shownEnd}).end)
	}
	part.end = max(part.start, part.end)
	return masked(t.data, part, f.secretsIn(t))
}

// masked returns a part of data, with a mask in place of each secret.
func masked(data []byte, part span, secrets []span) shownText {
	shown := shownText{start: part.start}
	if len(secrets) == 0 && utf8.Valid(data[part.start:part.end]) {
		shown.text = string(data[part.start:part.end])
		return shown
	}
	var out strings.Builder
	replace := func(s span, with string) {
		shown.edits = append(shown.edits, edit{s, span{out.Len(), out.Len() + len(with)}, with == mask})
		out.WriteString(with)
	}
	at := part.start
	copyUpTo := func(end int) {
		for at < end {
			r, size := utf8.DecodeRune(data[at:end])
			if r == utf8.RuneError && size == 1 {
				replace(span{at, at + 1}, "\uFFFD")
			} else {
				out.Write(data[at : at+size])
			}
			at += size
		}
	}
	for _, s := range secrets {
		if s.overlaps(part) {
			copyUpTo(s.start)
			replace(s, mask)
			at = s.end
		}
	}
	copyUpTo(part.end)
	shown.text = out.String()
	return shown
}

// locate maps a span of the text to the shown one, and says whether it touches
// a secret.
func (s *shownText) locate(m span) (_ span, secret bool) {
	// first and last bound the edits that m overlaps.
	first, _ := slices.BinarySearchFunc(s.edits, m.start+1, func(e edit, at int) int { return e.end - at })
	last, _ := slices.BinarySearchFunc(s.edits, m.end, func(e edit, at int) int { return e.start - at })
	after := func(edits, at int) int {
		if edits == 0 {
			return at - s.start
		}
		e := s.edits[edits-1]
		return e.out.end + max(0, at-e.end)
	}
	out := span{after(first, m.start), after(last, m.end)}
	if first < last {
		out.start = min(out.start, s.edits[first].out.start)
		secret = slices.ContainsFunc(s.edits[first:last], func(e edit) bool { return e.secret })
	}
	return out, secret
}

// apartText makes a text of a field, or of something with no name, that is not
// part of the line.
func apartText(name, value string) text {
	data := []byte(value)
	t := text{view: view{data: data}, apart: true, plain: withoutColours(data)}
	if name != "" {
		t.member = &member{key: []byte(name)}
	}
	return t
}

// showApart returns such a text as it may leave the process.
func (f *Found) showApart(name, value string) string {
	if !f.set.Redacts() && utf8.ValidString(value) {
		return value
	}
	return f.show(new(apartText(name, value)), span{0, len(value)}).text
}

// showName returns a path or a field's name as it may leave the process.
func (f *Found) showName(name string) string {
	if !f.set.Redacts() && utf8.ValidString(name) {
		return name
	}
	t := apartText("", name)
	return masked(t.data, span{0, len(name)}, merge(f.set.redact.appendSecrets(nil, &t, false))).text
}

// Redacted returns the record's text with its secrets masked.
func (f *Found) Redacted() []byte {
	// The text of a long record was masked before it was cut.
	if f.Truncated || len(f.secretsIn(&f.line)) == 0 {
		return f.Text
	}
	return []byte(f.show(&f.line, span{0, len(f.Text)}).text)
}

// Redacts reports whether the set masks anything.
func (s *Set) Redacts() bool { return len(s.redact.regexes) > 0 }
