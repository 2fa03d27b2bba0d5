package redact

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/parse"
)

// Secrets are the secrets of one record. They are found once, when they are
// first needed: in the line, in each decoded value, and in the header.
type Secrets struct {
	redactor *Redactor
	record   *parse.Record
	known    bool
	// spans are in the full line if the record has a header, and else in the line.
	spans []parse.Span
}

// SecretsOf returns the secrets of a record. They hold until the record is reset.
func (r *Redactor) SecretsOf(rec *parse.Record) Secrets { return Secrets{redactor: r, record: rec} }

// In returns the spans of one of the record's texts that must be masked, in order.
func (s *Secrets) In(t *parse.Text) []parse.Span {
	if !s.redactor.Active() {
		return nil
	}
	if !s.known {
		s.spans = s.find()
		s.known = true
	}
	switch {
	case t == &s.record.FullLine:
		return s.spans
	case t.Detached:
		return merge(append(s.redactor.fieldSecrets(t), s.copiesIn(t.Data)...))
	default:
		line := parse.SliceAt(s.record.Line.Data, s.record.HeaderSize())
		inLine := appendFromSource(nil, &line, s.spans)
		return merge(appendFromSource(nil, &t.View, inLine))
	}
}

// Mask returns a part of one of the record's texts as it may leave the process.
func (s *Secrets) Mask(t *parse.Text, part parse.Span) Masked { return Apply(t.Data, part, s.In(t)) }

// Field does the same for a value that is not a part of the line. The name may be empty.
func (s *Secrets) Field(name, value string) string {
	if s.redactor.leavesAsIs(value) {
		return value
	}
	t := parse.DetachedText(name, value)
	return s.Mask(&t, t.All()).Text
}

func (r *Redactor) leavesAsIs(text string) bool { return !r.Active() && utf8.ValidString(text) }

func (s *Secrets) find() []parse.Span {
	r, rec := s.redactor, s.record
	spans := r.appendSecrets(nil, &rec.Line, rec.Unfinished)
	values := rec.JSONValues()
	for i := range values {
		value := &values[i]
		cutShort := rec.Unfinished && value.Raw.End == len(rec.Line.Data)
		for _, secret := range r.appendSecrets(nil, value, cutShort) {
			spans = append(spans, value.ToSource(secret))
		}
	}
	spans = s.appendDecodedSecrets(spans)
	if rec.Header == nil {
		return merge(spans)
	}
	for i := range spans {
		spans[i] = spans[i].Shifted(rec.HeaderSize())
	}
	for _, field := range rec.Header.Fields {
		value := parse.DetachedText(field.Name, rec.Header.Text[field.Start:field.End])
		for _, secret := range r.fieldSecrets(&value) {
			spans = append(spans, secret.Shifted(field.Start))
		}
	}
	return merge(r.appendSecrets(spans, &rec.FullLine, rec.Unfinished))
}

// appendDecodedSecrets appends those that a field of the line's format shows only
// once both its escapes and its colour codes are gone.
func (s *Secrets) appendDecodedSecrets(spans []parse.Span) []parse.Span {
	fields := s.record.FormatFields()
	for i := range fields {
		if field := &fields[i]; field.Decoded() {
			for _, secret := range s.redactor.appendSecrets(nil, field, false) {
				spans = append(spans, field.ToSource(secret))
			}
		}
	}
	return spans
}

// copiesIn finds the line's secrets in a field that does not say what they are.
// Another daemon's event has such fields, which its regex cut from the line.
func (s *Secrets) copiesIn(value []byte) []parse.Span {
	if len(s.spans) == 0 {
		return nil
	}
	line := s.record.Line.Data
	if s.record.Header != nil {
		line = s.record.FullLine.Data
	}
	var spans []parse.Span
	for _, at := range s.spans {
		secret := line[at.Start:at.End]
		for _, spelling := range [][]byte{secret, parse.StripColours(parse.Unescaped(secret, 0).Data)} {
			for copied := range parse.Occurrences(value, spelling) {
				if isDistinctive(value, copied) {
					spans = append(spans, copied)
				}
			}
		}
	}
	// The field may also hold a part of a secret, unless the line shows that word anyway.
	var parts []parse.Span
	for at := range parse.Occurrences(line, value) {
		if standsAlone(line, at) && !slices.ContainsFunc(s.spans, at.Overlaps) {
			return spans
		}
		if isDistinctive(line, at) {
			inLine := parse.SliceAt(value, at.Start)
			parts = appendFromSource(parts, &inLine, s.spans)
		}
	}
	return append(spans, parts...)
}

// isDistinctive reports whether an occurrence is more than chance. A short text
// may well occur inside another word.
func isDistinctive(text []byte, s parse.Span) bool {
	const longEnough = 4
	return s.End-s.Start >= longEnough || standsAlone(text, s)
}

// standsAlone reports whether a span has neither a letter nor a digit beside it.
func standsAlone(text []byte, s parse.Span) bool {
	isAlphanumeric := func(at int) bool {
		return at >= 0 && at < len(text) && (unicode.IsLetter(rune(text[at])) || unicode.IsDigit(rune(text[at])))
	}
	return !isAlphanumeric(s.Start-1) && !isAlphanumeric(s.End)
}
