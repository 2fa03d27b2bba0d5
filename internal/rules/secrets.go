package rules

import (
	"bytes"
	"iter"
	"slices"
	"unicode"
)

// recordSecrets are the secrets of one record. They are found once, in the line,
// in each decoded value and in the header. So neither an escape nor the loss of
// the words around it lets a secret through.
type recordSecrets struct {
	known bool
	// spans are in the full line if the record has a header, and else in the line.
	spans []span
}

// secretsIn returns the spans of a text's data that must not be shown, in order.
func (f *Found) secretsIn(t *text) []span {
	if !f.set.Redacts() {
		return nil
	}
	if !f.secrets.known {
		f.secrets = recordSecrets{known: true, spans: f.findSecrets()}
	}
	switch {
	case t == &f.fullLine:
		return f.secrets.spans
	case t.apart:
		return merge(append(f.set.redact.fieldSecrets(t), f.copiedSecrets(t.data)...))
	default:
		inLine := appendInner(nil, &view{data: f.line.data, base: f.headerSize()}, f.secrets.spans)
		return merge(appendInner(nil, &t.view, inLine))
	}
}

func (f *Found) findSecrets() []span {
	redact := &f.set.redact
	spans := redact.appendSecrets(nil, &f.line, f.unfinished)
	values := f.jsonValues()
	for i := range values {
		value := &values[i]
		cutShort := f.unfinished && value.raw.end == len(f.line.data)
		for _, s := range redact.appendSecrets(nil, value, cutShort) {
			spans = append(spans, value.outer(s))
		}
	}
	if f.Header == nil {
		return merge(spans)
	}
	for i := range spans {
		spans[i] = spans[i].shifted(f.headerSize())
	}
	for _, field := range f.Header.Fields {
		value := apartText(field.Name, f.Header.Text[field.Start:field.End])
		for _, s := range redact.fieldSecrets(&value) {
			spans = append(spans, s.shifted(field.Start))
		}
	}
	return merge(redact.appendSecrets(spans, &f.fullLine, f.unfinished))
}

// copiedSecrets finds the line's secrets in a field that does not say what they
// are. Another daemon's event has such fields, which its regex cut from the line.
func (f *Found) copiedSecrets(value []byte) []span {
	// A shorter text may well occur inside another by chance.
	const distinctive = 4
	line := f.line.data
	if f.Header != nil {
		line = f.fullLine.data
	}
	var spans []span
	for _, s := range f.secrets.spans {
		secret := line[s.start:s.end]
		for _, spelling := range [][]byte{secret, withoutColours(unescaped(secret, 0).data).data} {
			for at := range occurrences(value, spelling) {
				if len(spelling) >= distinctive || standsAlone(value, at) {
					spans = append(spans, at)
				}
			}
		}
	}
	if len(f.secrets.spans) == 0 {
		return spans
	}
	// The field may also hold a part of a secret, unless the line shows that text anyway.
	var parts []span
	for at := range occurrences(line, value) {
		alone := standsAlone(line, at)
		if alone && !slices.ContainsFunc(f.secrets.spans, at.overlaps) {
			return spans
		}
		if alone || len(value) >= distinctive {
			parts = appendInner(parts, &view{data: value, base: at.start}, f.secrets.spans)
		}
	}
	return append(spans, parts...)
}

// occurrences yields the places where text has part.
func occurrences(text, part []byte) iter.Seq[span] {
	return func(yield func(span) bool) {
		for from := 0; len(part) > 0; {
			n := bytes.Index(text[from:], part)
			if n < 0 || !yield(span{from + n, from + n + len(part)}) {
				return
			}
			from += n + len(part)
		}
	}
}

// standsAlone reports whether a span has neither a letter nor a digit beside it.
func standsAlone(text []byte, s span) bool {
	isAlphanumeric := func(at int) bool {
		return at >= 0 && at < len(text) && (unicode.IsLetter(rune(text[at])) || unicode.IsDigit(rune(text[at])))
	}
	return !isAlphanumeric(s.start-1) && !isAlphanumeric(s.end)
}
