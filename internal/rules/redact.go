package rules

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"
)

const mask = "[REDACTED]"

// appendSecrets appends what redact finds in a text, as spans of its data.
func (s *Set) appendSecrets(spans []span, t *text) []span {
	views := []*view{{data: t.data}}
	if t.hidden() {
		views = append(views, &t.plain)
	}
	if bytes.IndexByte(t.data, '\\') >= 0 { // JSON, also where no source says so
		views = append(views, new(unescaped(t.data, 0)))
	}
	for _, v := range views {
		for _, re := range s.redact {
			for _, at := range re.FindAllSubmatchIndex(v.data, -1) {
				for at = at[min(2, len(at)-2):]; len(at) > 0; at = at[2:] { // the groups, or else the whole
					if at[0] < at[1] {
						spans = append(spans, v.outer(span{at[0], at[1]}))
					}
				}
			}
		}
	}
	return spans
}

// secretsIn returns the spans of a text's data that must not be shown, in
// order. They are found in the line and in each decoded value. So neither an
// escape nor the loss of the words around it lets a secret through.
func (f *Found) secretsIn(t *text) []span {
	if len(f.set.redact) == 0 {
		return nil
	}
	if t.apart {
		return f.set.secretsApart(t)
	}
	if !f.masked {
		f.secrets, f.masked = f.set.appendSecrets(f.secrets[:0], &f.line), true
		for i := range f.values {
			for _, s := range f.set.appendSecrets(nil, &f.values[i]) {
				f.secrets = append(f.secrets, f.values[i].outer(s))
			}
		}
		f.secrets = merge(f.secrets)
	}
	var spans []span
	for _, s := range f.secrets {
		if s = t.inner(s); s.start < s.end {
			spans = append(spans, s)
		}
	}
	return merge(spans)
}

// secretsApart also tries a field as syslog's structured data spells it, since
// a secret is mostly known by its name.
func (s *Set) secretsApart(t *text) []span {
	spans := s.appendSecrets(nil, t)
	if t.member != nil {
		name := t.member.key[bytes.LastIndexByte(t.member.key, '.')+1:]
		value := view{data: t.data, base: len(name) + len(`="`)}
		pair := slices.Concat(name, []byte(`="`), t.data, []byte(`"`))
		for _, found := range s.appendSecrets(nil, &text{view: view{data: pair}, plain: view{data: pair}}) {
			if found = value.inner(found); found.start < found.end {
				spans = append(spans, found)
			}
		}
	}
	return merge(spans)
}

func merge(spans []span) []span {
	slices.SortFunc(spans, func(a, b span) int { return a.start - b.start })
	merged := spans[:0]
	for _, s := range spans {
		if n := len(merged); n > 0 && s.start <= merged[n-1].end {
			merged[n-1].end = max(merged[n-1].end, s.end)
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}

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

// show returns a part of a text.
func (f *Found) show(t *text, part span) shownText {
	secrets, data := f.secretsIn(t), t.data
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
	if len(f.set.redact) == 0 && utf8.ValidString(value) {
		return value
	}
	return f.show(new(apartText(name, value)), span{0, len(value)}).text
}

// Redacted returns the record's text with its secrets masked.
func (f *Found) Redacted() []byte {
	if f.Truncated {
		return []byte(f.showApart("", string(f.Text)))
	}
	if len(f.secretsIn(&f.line)) == 0 {
		return f.Text
	}
	return []byte(f.show(&f.line, span{0, len(f.Text)}).text)
}

// Redacts reports whether the set masks anything.
func (s *Set) Redacts() bool { return len(s.redact) > 0 }
