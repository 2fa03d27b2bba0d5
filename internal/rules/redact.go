package rules

import (
	"bytes"
	"regexp"
	"slices"
	"sync"

	"github.com/logkarp/logkarp/internal/regexstart"
)

const mask = "[REDACTED]"

// A redactor finds the secrets that the config's redact describes.
type redactor struct {
	expressions []string
	regexes     []*regexp.Regexp
	// starts finds, at the end of a text, a secret whose rest is missing.
	starts func() []*regexp.Regexp
}

func newRedactor(expressions []string) redactor {
	r := redactor{expressions: expressions}
	for _, expression := range expressions {
		r.regexes = append(r.regexes, regexp.MustCompile(expression))
	}
	r.starts = sync.OnceValue(func() (starts []*regexp.Regexp) {
		for _, expression := range expressions {
			starts = append(starts, regexstart.Compile(expression))
		}
		return starts
	})
	return r
}

// appendSecrets appends the secrets of a text, as spans of its data. It looks
// at the text as it is, without colours, and with JSON's escapes decoded.
func (r *redactor) appendSecrets(spans []span, t *text, cutShort bool) []span {
	views := []*view{{data: t.data}}
	if t.hidden() {
		views = append(views, &t.plain)
	}
	if bytes.IndexByte(t.data, '\\') >= 0 {
		views = append(views, new(unescaped(t.data, 0)))
	}
	regexes := r.regexes
	if cutShort {
		regexes = slices.Concat(regexes, r.starts())
	}
	for _, v := range views {
		for _, re := range regexes {
			for _, match := range re.FindAllSubmatchIndex(v.data, -1) {
				spans = appendMasked(spans, v, match)
			}
		}
	}
	return spans
}

// appendMasked appends the groups of a regex's match or, if none of them took
// part in it, the whole match.
func appendMasked(spans []span, v *view, match []int) []span {
	bounds := match[2:]
	if !slices.ContainsFunc(bounds, func(at int) bool { return at >= 0 }) {
		bounds = match[:2]
	}
	for pair := range slices.Chunk(bounds, 2) {
		s := span{pair[0], pair[1]}
		if s.start < s.end && !isWithinMask(v.data, s) {
			spans = append(spans, v.outer(s))
		}
	}
	return spans
}

// isWithinMask recognises text that was redacted before, which is left as it is.
func isWithinMask(data []byte, s span) bool {
	from, to := max(0, s.end-len(mask)), min(len(data), s.start+len(mask))
	return from < to && bytes.Contains(data[from:to], []byte(mask))
}

// fieldSecrets returns the secrets of a field's value. A secret is mostly known
// by its name, so the field is also tried in the usual spellings of a pair.
func (r *redactor) fieldSecrets(t *text) []span {
	spans := r.appendSecrets(nil, t, false)
	if t.member == nil {
		return spans
	}
	name := string(t.member.key[bytes.LastIndexByte(t.member.key, '.')+1:])
	values := []view{{data: t.data}}
	if bytes.IndexByte(t.data, '\n') >= 0 {
		at := 0
		for line := range bytes.SplitSeq(t.data, []byte("\n")) {
			values = append(values, view{data: line, base: at})
			at += len(line) + 1
		}
	}
	for _, value := range values {
		for _, around := range [][2]string{{name + `=`, ``}, {name + `="`, `"`}, {`"` + name + `":"`, `"`}} {
			pair := apartText("", around[0]+string(value.data)+around[1])
			inPair := view{data: value.data, base: len(around[0])}
			for _, s := range appendInner(nil, &inPair, r.appendSecrets(nil, &pair, false)) {
				spans = append(spans, value.outer(s))
			}
		}
	}
	return spans
}

// appendInner appends the parts of a view that come from spans of its source.
func appendInner(dst []span, v *view, spans []span) []span {
	for _, s := range spans {
		if inner := v.inner(s); inner.start < inner.end {
			dst = append(dst, inner)
		}
	}
	return dst
}

// merge sorts spans, and joins those that touch.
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
