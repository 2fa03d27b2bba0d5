package rules

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
)

// An echo is one of the daemon's own events that has come back as a record:
// through a container's log, a syslog daemon, a receiver's log, or NATS. It
// holds the text that hit, so an alert on it would be echoed in turn, for ever.
//
// An echo is known by its content, however it is wrapped or escaped:
//
//   - by the event's id, which has the daemon's mark in it;
//   - by the heading of the text format, or of a chat message;
//   - or, where it has neither, as a line that was printed a moment ago.

// idSize is the number of bytes of an id. In hex it has twice as many digits.
const idSize = 16

// A Mark tells one daemon's event ids from all others. It is hidden in an id as
// the difference between its two ends, so no list of ids has to be kept.
type Mark [6]byte

func markOf(id []byte) (mark Mark) {
	for i := range mark {
		mark[i] = id[i] ^ id[idSize-len(mark)+i]
	}
	return mark
}

// apply returns an id with the mark in it, in hex.
func (m Mark) apply(id [idSize]byte) string {
	for i := range m {
		id[idSize-len(m)+i] = id[i] ^ m[i]
	}
	return inHex(id)
}

// sharedMark is for a rule on a NATS stream. All workers of the stream have to
// give a message the same id, so the mark cannot be any one daemon's.
func sharedMark(stream, rule string) Mark {
	sum := sha256.Sum256([]byte(stream + "\x00" + rule))
	return Mark(sum[:])
}

// An echoFilter marks a daemon's events, and recognises their echoes.
type echoFilter struct {
	set     *Set
	mark    Mark
	marks   map[Mark]bool
	streams map[string]string // for each NATS source, the name of its stream
	printed printedLines
	// text and chat say whether some sink writes such headings.
	text, chat bool
}

func (f *echoFilter) use(set *Set) {
	f.set, f.marks, f.streams = set, map[Mark]bool{f.mark: true}, map[string]string{}
	for _, source := range set.sources {
		if source.Type != configs.TypeNATS {
			continue
		}
		f.streams[source.Name] = source.Stream
		for _, r := range set.rules {
			f.marks[sharedMark(source.Stream, r.Name)] = true
		}
	}
	f.text = slices.ContainsFunc(set.sinks, func(s configs.Sink) bool {
		return s.Format == configs.FormatText || s.Type == configs.TypeStdout && s.Format == ""
	})
	f.chat = slices.ContainsFunc(set.sinks, func(s configs.Sink) bool {
		return s.Type == configs.TypeWebhook && s.Format != configs.FormatJSON
	})
	f.printed.use(set.sinks)
}

// markFor returns the mark for the events of a rule on a source.
func (f *echoFilter) markFor(source, rule string) Mark {
	if stream, shared := f.streams[source]; shared {
		return sharedMark(stream, rule)
	}
	return f.mark
}

// isEcho reports whether a record with a hit is one of the daemon's own events.
func (f *echoFilter) isEcho(found *Found, now time.Time) bool {
	line := found.line.plain.data
	if found.Truncated {
		line = found.start
	}
	return f.hasOwnID(line) || f.text && f.hasTextHeading(line) || f.chat && f.hasChatHeading(line) || f.printed.isEcho(found, now)
}

// closesLoop is for a source with format = "event". One daemon may be both an
// agent and the fleet's reader, so its own events are meant to hit there. But
// they must not hit a rule that could send them round again.
func (f *echoFilter) closesLoop(found *Found, r *rule) bool {
	if !f.hasOwnID([]byte(found.Key)) {
		return false
	}
	sender := found.Fields["rule"]
	isReader := func(other *rule) bool { return other.Name == sender && other.sourceOf(found.origin) != "" }
	publishes := func(sink configs.Sink) bool {
		return (sink.Type == configs.TypeNATS || sink.Type == configs.TypeStdout) && (len(r.Sinks) == 0 || slices.Contains(r.Sinks, sink.Name))
	}
	return r.Name == sender || slices.ContainsFunc(f.set.rules, isReader) && slices.ContainsFunc(f.set.sinks, publishes)
}

func (f *echoFilter) hasOwnID(text []byte) bool {
	const digits = 2 * idSize
	isDigit := func(c byte) bool { return c-'0' < 10 || c-'a' < 6 }
	// A run of so many digits covers one of the places that are looked at.
	for at := digits - 1; at < len(text); at += digits {
		if !isDigit(text[at]) {
			continue
		}
		for at < len(text) && isDigit(text[at]) {
			at++
		}
		// The id ends the run. An escaped quote, such as \u0022, may start it.
		var id [idSize]byte
		if _, err := hex.Decode(id[:], text[at-digits:at]); err == nil && f.marks[markOf(id[:])] {
			return true
		}
	}
	return false
}

// hasTextHeading looks for "TIME SEVERITY RULE [NOTE] PLACE:".
func (f *echoFilter) hasTextHeading(line []byte) bool {
	const layout = "2006-01-02T15:04:05.000Z "
	for stampEnd := range occurrences(line, []byte("Z ")) {
		rest := line[stampEnd.end:]
		if stampEnd.end < len(layout) || len(rest) == 0 || !slices.Contains([]byte("iwec"), rest[0]) {
			continue // No severity follows.
		}
		if _, err := time.Parse(layout, string(line[stampEnd.end-len(layout):stampEnd.end])); err != nil {
			continue
		}
		for _, r := range f.set.rules {
			place, found := bytes.CutPrefix(rest, []byte(r.Severity+" "+r.Name+" "))
			if found && f.startsWithOwnPlace(place) {
				return true
			}
		}
	}
	return false
}

// startsWithOwnPlace looks for a path that the daemon reads, or a source's name.
func (f *echoFilter) startsWithOwnPlace(text []byte) bool {
	if bytes.HasPrefix(text, []byte("[")) {
		_, text, _ = bytes.Cut(text, []byte("] "))
	}
	place, _, _ := bytes.Cut(text, []byte(": "))
	matches := func(glob string) bool { return doublestar.MatchUnvalidated(glob, string(place)) }
	return string(place) == "-" || slices.ContainsFunc(f.set.sources, func(s configs.Source) bool {
		return s.Name == string(place) || slices.ContainsFunc(s.Paths, matches)
	})
}

// hasChatHeading looks for "[SEVERITY] RULE on HOST", and the sign that quotes a line.
func (f *echoFilter) hasChatHeading(line []byte) bool {
	if !bytes.Contains(line, []byte("▶")) && !bytes.Contains(line, []byte(`\u25b6`)) {
		return false
	}
	return slices.ContainsFunc(f.set.rules, func(r *rule) bool {
		return bytes.Contains(line, []byte("["+r.Severity+"] "+r.Name+" on "))
	})
}
