// Package redact masks secrets in all text that leaves the process or reaches the disk.
//
// A [Redactor] holds the config's regexes. [Secrets] applies them to one record
// as it stands, without colours, and decoded, so that neither an escape nor the
// loss of the words around it lets a secret through. What it returns is valid
// UTF-8, and says where each match has moved to.
package redact

import (
	"bytes"
	"regexp"
	"slices"
	"sync"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/regexstart"
)

// Mask stands in for a secret.
const Mask = "[REDACTED]"

// A Redactor finds the secrets that some regexes describe. It is safe for concurrent use.
type Redactor struct {
	regexes []*regexp.Regexp
	// starts returns regexes that find, at the end of a text, a secret whose rest is missing.
	starts func() []*regexp.Regexp
	// cutSizes are the limits to which context may have been cut.
	cutSizes []int
}

// New compiles expressions that are known to be valid. cutSizes are the limits
// to which lines of context are cut, for [Redactor.Lines].
func New(expressions []string, cutSizes []int) *Redactor {
	r := &Redactor{cutSizes: cutSizes}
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

// Active reports whether there is anything to mask.
func (r *Redactor) Active() bool { return len(r.regexes) > 0 }

// Name returns a path or a field's name as it may leave the process.
func (r *Redactor) Name(name string) string {
	if r.leavesAsIs(name) {
		return name
	}
	t := parse.DetachedText("", name)
	return Apply(t.Data, t.All(), merge(r.appendSecrets(nil, &t, false))).Text
}

// appendSecrets appends the secrets of a text, as spans of its data. With
// cutShort, the start of a secret at the text's end counts too.
func (r *Redactor) appendSecrets(spans []parse.Span, t *parse.Text, cutShort bool) []parse.Span {
	views := []*parse.View{{Data: t.Data}}
	if t.Coloured() {
		views = append(views, &t.Plain)
	}
	if bytes.IndexByte(t.Data, '\\') >= 0 {
		views = append(views, new(parse.Unescaped(t.Data, 0)))
	}
	regexes := r.regexes
	if cutShort {
		regexes = slices.Concat(regexes, r.starts())
	}
	for _, v := range views {
		for _, re := range regexes {
			for _, match := range re.FindAllSubmatchIndex(v.Data, -1) {
				spans = appendGroups(spans, v, match)
			}
		}
	}
	return spans
}

// appendGroups appends the groups of a regex's match or, if none of them took
// part in it, the whole match.
func appendGroups(spans []parse.Span, v *parse.View, match []int) []parse.Span {
	bounds := match[2:]
	if !slices.ContainsFunc(bounds, func(at int) bool { return at >= 0 }) {
		bounds = match[:2]
	}
	for pair := range slices.Chunk(bounds, 2) {
		s := parse.Span{Start: pair[0], End: pair[1]}
		if s.Start < s.End && !isWithinMask(v.Data, s) {
			spans = append(spans, v.ToSource(s))
		}
	}
	return spans
}

// isWithinMask recognises text that was redacted before, which is left as it is.
func isWithinMask(data []byte, s parse.Span) bool {
	from, to := max(0, s.End-len(Mask)), min(len(data), s.Start+len(Mask))
	return from < to && bytes.Contains(data[from:to], []byte(Mask))
}

// fieldSecrets returns the secrets of a field's value. A secret is mostly known
// by its name, so the field is also tried together with that.
func (r *Redactor) fieldSecrets(t *parse.Text) []parse.Span {
	spans := r.appendSecrets(nil, t, false)
	if t.Name == nil {
		return spans
	}
	name := t.Name.Last()
	spans = r.appendPairSecrets(spans, name, t.Data, 0)
	if bytes.IndexByte(t.Data, '\n') < 0 {
		return spans
	}
	// A field that is given several times has newlines between its values.
	at := 0
	for value := range bytes.SplitSeq(t.Data, []byte("\n")) {
		spans = r.appendPairSecrets(spans, name, value, at)
		at += len(value) + len("\n")
	}
	return spans
}

// appendPairSecrets tries a name and a value in the usual spellings of a pair.
// The spans that it appends are those of a text that has the value at offset.
func (r *Redactor) appendPairSecrets(spans []parse.Span, name string, value []byte, offset int) []parse.Span {
	for _, around := range [][2]string{{name + `=`, ``}, {name + `="`, `"`}, {`"` + name + `":"`, `"`}} {
		pair := parse.DetachedText("", around[0]+string(value)+around[1])
		inPair := parse.SliceAt(value, len(around[0]))
		for _, s := range appendFromSource(nil, &inPair, r.appendSecrets(nil, &pair, false)) {
			spans = append(spans, s.Shifted(offset))
		}
	}
	return spans
}

// appendFromSource appends the parts of a view that come from spans of its source.
func appendFromSource(dst []parse.Span, v *parse.View, spans []parse.Span) []parse.Span {
	for _, s := range spans {
		if inner := v.FromSource(s); inner.Start < inner.End {
			dst = append(dst, inner)
		}
	}
	return dst
}

// merge sorts spans, and joins those that touch.
func merge(spans []parse.Span) []parse.Span {
	slices.SortFunc(spans, func(a, b parse.Span) int { return a.Start - b.Start })
	merged := spans[:0]
	for _, s := range spans {
		if n := len(merged); n > 0 && s.Start <= merged[n-1].End {
			merged[n-1].End = max(merged[n-1].End, s.End)
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}
