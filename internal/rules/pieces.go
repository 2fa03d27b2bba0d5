package rules

import (
	"bytes"
	"maps"
	"slices"

	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// minWindow is how much of a record is always held whole.
	minWindow = 1 << 20
	// margin is the part at each cut end of a window that is only context. It
	// shows a match's neighbours, and the whole of a secret that reaches into
	// the excerpt.
	margin = 8 << 10
)

type recordKey struct {
	stream, key string
	offset      int64
}

// An openRecord is one that has come in part. While it is short, it is held
// whole. A longer one is searched in overlapping windows, and only what each
// rule has found so far is kept.
type openRecord struct {
	text     []byte
	searched int    // the matches that end by here are in findings
	head     []byte // the redacted start of a record that is searched in windows
	findings map[string]*finding
}

// A finding is what one rule has seen of a long record.
type finding struct {
	rule       *rule
	draft      *sinks.Event // around the first match
	conditions []bool
	regex      bool
	captured   *sinks.Event // around the match of the regex
}

func (open *openRecord) clone() *openRecord {
	clone := *open
	clone.findings = make(map[string]*finding, len(open.findings))
	for name, original := range open.findings {
		seen := *original
		seen.conditions = slices.Clone(seen.conditions)
		if seen.draft != nil {
			seen.draft = new(*seen.draft)
		}
		clone.findings[name] = &seen
	}
	return &clone
}

func (f *Finder) forget(stream string) {
	maps.DeleteFunc(f.open, func(key recordKey, _ *openRecord) bool { return key.stream == stream })
}

func (f *Finder) piece(b *record.Block, yield func(*Found)) {
	r := b.Records[0]
	key := recordKey{b.Stream, r.Key, r.Offset}
	open := f.open[key]
	if open == nil || b.Anew {
		open = new(openRecord)
		f.open[key] = open
	}
	if b.Piece == record.Last {
		delete(f.open, key)
	}
	open.text = append(open.text, b.Data[r.Start:r.End]...)
	overlap := f.set.reach + 3*margin
	if b.Piece == record.More && len(open.text) > max(b.MaxLineSize, minWindow)+2*overlap {
		f.window(b.Origin, r, open, len(open.text)-margin, false)
		open.text = open.text[:copy(open.text, open.text[len(open.text)-overlap:])]
		open.searched = overlap - margin
	}
	if b.Piece == record.More || b.Replayed {
		return
	}
	r.Start, r.End = 0, len(open.text)
	unfinished := b.Piece == record.Paused
	if open.findings == nil {
		f.examine(b.Origin, r, open.text, nil, true)
		f.found.unfinished = unfinished
	} else {
		open = open.clone() // What is found at a pause may not hold once more has come.
		f.window(b.Origin, r, open, len(open.text), unfinished)
		f.conclude(open)
	}
	if unfinished && !b.Overdue {
		f.found.keepSettledHits()
	}
	yield(&f.found)
}

// window searches the held part of a long record, for matches that end by end.
func (f *Finder) window(o *record.Origin, r record.Record, open *openRecord, end int, unfinished bool) {
	found, first := &f.found, open.findings == nil
	if !first {
		r.Header = nil // It stands before the first window only.
	}
	found.reset(o, r, open.text, true)
	found.values, found.parsed = nil, true
	found.zone, found.asText, found.unfinished = span{open.searched, end}, true, unfinished
	if f.set.parses(o) && bytes.IndexByte(open.text, '\\') >= 0 {
		found.line.plain = unescaped(open.text, 0) // it cannot be parsed, but it can be decoded
	}
	shown := span{margin, end}
	if first {
		open.findings, shown.start = map[string]*finding{}, 0
		open.head = []byte(found.show(&found.line, span{0, min(end, o.MaxLineSize)}).text)
	}
	found.collect(nil, 0)
	for _, r := range f.set.rules {
		if r.sourceOf(o) != "" && (found.slots[r.index] != 0 || r.conditions != nil || r.regex != nil) {
			open.note(found, found.hitOf(r), shown)
		}
	}
	open.searched = end
}

// note adds what a window shows to a rule's finding.
func (open *openRecord) note(found *Found, h *hit, shown span) {
	r := h.rule
	seen := open.findings[r.Name]
	if seen == nil || len(seen.conditions) != len(r.Require)+len(r.Unless) { // as after a reload
		seen = &finding{conditions: make([]bool, len(r.Require)+len(r.Unless))}
		open.findings[r.Name] = seen
	}
	seen.rule = r
	if h.trim(); r.conditions != nil {
		found.findConditions(r, seen.conditions)
	}
	if r.regex != nil && !seen.regex && found.runRegexInWindow(h, shown.end) {
		seen.regex, seen.captured = true, found.draft(h, shown)
	}
	switch {
	case len(h.matches) == 0:
	case seen.draft == nil:
		seen.draft = found.draft(h, shown)
	default:
		seen.draft.MoreMatches = true
	}
}

// runRegexInWindow leaves a match near the window's cut end to the next window,
// which holds more of it.
func (f *Found) runRegexInWindow(h *hit, end int) bool {
	r := h.rule
	if r.regexGate != nil && f.Header == nil && !r.regexGate.Contains(f.line.plain.data) || !f.runRegex(h) {
		return false
	}
	start := h.captured.plain.outer(span{h.captures[0], h.captures[1]}).start
	if end == len(f.line.data) || start < end-margin {
		return true
	}
	h.captures = nil
	if r.patterns == 0 {
		h.matches = h.matches[:0]
	}
	return false
}

// conclude makes hits of the findings that meet their rule's conditions.
func (f *Finder) conclude(open *openRecord) {
	found := &f.found
	found.clearHits()
	found.Text, found.start, found.Truncated = open.head, open.head, true
	for _, r := range f.set.rules {
		seen := open.findings[r.Name]
		if seen == nil || seen.draft == nil || seen.rule.unmet(seen.conditions) != nil || seen.rule.regex != nil && !seen.regex {
			continue
		}
		draft := *seen.draft
		draft.Truncated = true
		draft.Matches, draft.Fields = slices.Clone(draft.Matches), maps.Clone(draft.Fields)
		if seen.captured != nil {
			for name, value := range seen.captured.Fields {
				setField(&draft, name, value)
			}
		}
		if found.unfinished && f.set.Redacts() {
			cutAfterLastMatch(&draft)
		}
		if found.hitOf(r).draft = &draft; len(found.hits) == 1 {
			found.Text = []byte(draft.Line)
		}
	}
}
