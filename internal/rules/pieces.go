package rules

import (
	"cmp"
	"maps"
	"slices"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/condition"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// minWindow is how much of a record is always held whole.
	minWindow = 1 << 20
	// margin is the part at each cut end of a window in which no match counts. It
	// shows a match's neighbours, and the whole of a secret that reaches into
	// the event's line.
	margin = 8 << 10
)

// A recordKey identifies a record.
type recordKey struct {
	stream, key string
	offset      int64
}

// An openRecord is one of which only some pieces have come. While it is short,
// it is held whole. A longer one is searched in overlapping windows, and only
// what each rule has found so far is kept.
type openRecord struct {
	text []byte
	// searched is the offset in text by which all matches are in partialHits.
	searched int
	// head is the redacted start of a record that is searched in windows.
	head []byte
	// host is what the first window gives as the record's host. It may be empty.
	host string
	// partialHits is by rule name, and is nil until the first window.
	partialHits map[string]*partialHit
}

// A partialHit is what one rule has found in the windows so far.
type partialHit struct {
	evidence condition.Evidence
	// conditionsHold is the answer for the latest window.
	conditionsHold bool
	// These are drafts of the event, from the window of the first match and
	// from that in which the regex matched. Each is nil until then.
	atMatch, atCapture *event.Event
	// whereFields are the fields of the rule's where, each from the first window that had it.
	whereFields map[string]string
}

func (open *openRecord) clone() *openRecord {
	clone := *open
	clone.partialHits = make(map[string]*partialHit, len(open.partialHits))
	for name, original := range open.partialHits {
		partial := *original
		partial.whereFields = maps.Clone(partial.whereFields)
		if partial.atMatch != nil {
			partial.atMatch = new(*partial.atMatch)
		}
		clone.partialHits[name] = &partial
	}
	return &clone
}

func (f *Finder) forgetStream(stream string) {
	maps.DeleteFunc(f.open, func(key recordKey, _ *openRecord) bool { return key.stream == stream })
}

// addPiece takes a block that holds a part of one record.
func (f *Finder) addPiece(b *record.Block, yield func(*Found)) {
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
	overlap := f.set.index.Longest() + 3*margin
	if b.Piece == record.More && len(open.text) > max(b.MaxLineSize, minWindow)+2*overlap {
		f.searchWindow(b, r, open)
		open.text = append(open.text[:0], open.text[len(open.text)-overlap:]...)
		open.searched = overlap - margin
	}
	if b.Piece == record.More || b.Replayed {
		return
	}
	r.Start, r.End = 0, len(open.text)
	if open.partialHits == nil {
		f.searchText(b, r, open.text)
	} else {
		open = open.clone() // What is found at a pause may not hold once more has come.
		f.searchWindow(b, r, open)
		f.completeHits(open)
		f.deferUnsettledHits(b)
	}
	yield(&f.found)
}

// searchWindow searches the part of a long record that is held, up to the piece in b.
func (f *Finder) searchWindow(b *record.Block, r record.Record, open *openRecord) {
	isFirst := open.partialHits == nil
	if !isFirst {
		r.Header = nil // It stands before the first window only.
	}
	found := &f.found
	found.reset(b.Origin, r, open.text, true)
	found.MarkAsWindow(f.set.decodesEscapes(b.Origin))
	found.Unfinished = b.Piece == record.Paused

	window := condition.Window{Record: &found.Record, More: b.Piece == record.More}
	shown := parse.Span{Start: margin, End: len(open.text)}
	if window.More {
		shown.End -= margin
		window.Handover = shown.End - margin
	}
	if isFirst {
		shown.Start = 0
	}
	found.LimitWindow(parse.Span{Start: shown.Start, End: cmp.Or(window.Handover, shown.End)})
	if isFirst {
		open.host = found.LineHost()
		open.partialHits = map[string]*partialHit{}
		open.head = []byte(found.secrets.Mask(&found.Line, parse.Span{End: min(shown.End, b.MaxLineSize)}).Text)
	}

	search := newRecordSearch(found)
	search.zone = parse.Span{Start: open.searched, End: shown.End}
	search.searchLine()
	search.searchRest()
	for _, rule := range f.set.rules {
		partial := open.partialHits[rule.Name]
		if !rule.appliesTo(b.Origin) || partial == nil && !found.has(rule) && rule.conditions.Empty() {
			continue
		}
		if partial == nil {
			partial = new(partialHit)
			open.partialHits[rule.Name] = partial
		}
		partial.add(found, found.of(rule), window, shown)
	}
}

// add notes a rule's hit in one window. Only the part shown may go into an event.
func (p *partialHit) add(found *Found, h *hit, window condition.Window, shown parse.Span) {
	h.evidence = p.evidence.Clone()
	p.conditionsHold = h.checkConditions(window) == nil
	p.evidence = h.evidence.Clone()
	if h.evidence.Captured != nil {
		p.atCapture = newDraft(found, h, shown)
	}
	if h.evidence.Learned {
		p.addWhereFields(h.rule, newDraft(found, h, shown))
	}
	switch {
	case p.atMatch == nil && !h.rule.hasPatterns && h.rule.Regex == "":
		p.atMatch = newDraft(found, h, shown) // With only a where, the event shows the record's start.
	case len(h.allMatches()) == 0:
	case p.atMatch == nil:
		p.atMatch = newDraft(found, h, shown)
	default:
		p.atMatch.MoreMatches = true
	}
}

func (p *partialHit) addWhereFields(r *rule, draft *event.Event) {
	if p.whereFields == nil {
		p.whereFields = map[string]string{}
	}
	for _, name := range r.conditions.WhereNames() {
		value, inDraft := draft.Fields[name]
		if _, known := p.whereFields[name]; inDraft && !known {
			p.whereFields[name] = value
		}
	}
}

// completeHits leaves in f.found the hits of a record whose last window has been searched.
func (f *Finder) completeHits(open *openRecord) {
	found := &f.found
	found.clear()
	found.Truncated = true
	found.head = open.head
	found.Host = cmp.Or(open.host, found.Host)
	found.Text = open.head
	for _, r := range f.set.rules {
		partial := open.partialHits[r.Name]
		holds := partial != nil && partial.atMatch != nil && partial.conditionsHold
		if r.Flags.Invert && !holds && r.appliesTo(found.Origin) {
			found.of(r).draft = &event.Event{Line: string(open.head), Matches: []event.Match{}, Truncated: true}
		}
		if r.Flags.Invert || !holds {
			continue
		}
		draft := partial.mergeDrafts()
		if found.Unfinished && f.set.Redacts() {
			cutAfterLastMatch(draft)
		}
		if !found.Hit() {
			found.Text = []byte(draft.Line)
		}
		found.of(r).draft = draft
	}
}

// mergeDrafts returns a copy of the draft at the match, with the fields of the regex and the where.
func (p *partialHit) mergeDrafts() *event.Event {
	draft := *p.atMatch
	draft.Truncated = true
	draft.Matches = slices.Clone(draft.Matches)
	draft.Fields = maps.Clone(draft.Fields)
	if p.atCapture != nil {
		for name, value := range p.atCapture.Fields {
			setField(&draft, name, value)
		}
	}
	for name, value := range p.whereFields {
		hasMatch := func(m event.Match) bool { return m.Field == name }
		if !slices.ContainsFunc(draft.Matches, hasMatch) {
			setField(&draft, name, value)
		}
	}
	return &draft
}
