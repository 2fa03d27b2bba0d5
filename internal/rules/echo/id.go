package echo

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/watcher/record"
)

// idDigits is the length of an event's id.
const idDigits = 2 * digest.Size

// A Mark tells one daemon's event ids from all others. It is hidden in an id as
// the difference between its two ends, so no list of ids has to be kept.
type Mark [6]byte

func markOf(id digest.Sum) (mark Mark) {
	for i := range mark {
		mark[i] = id[i] ^ id[digest.Size-len(mark)+i]
	}
	return mark
}

func (m Mark) applyTo(id digest.Sum) digest.Sum {
	for i := range m {
		id[digest.Size-len(m)+i] = id[i] ^ m[i]
	}
	return id
}

// sharedMark is for a rule on a NATS stream. All workers of the stream have to
// give a message the same id, so this mark cannot be any one daemon's secret.
func sharedMark(stream, rule string) Mark {
	sum := sha256.Sum256([]byte(stream + "\x00" + rule))
	return Mark(sum[:])
}

// An idMarker makes event ids, and recognises them.
type idMarker struct {
	mark Mark
	// streams maps each NATS source to the name of its stream.
	streams     map[string]string
	sharedMarks map[Mark]bool
	// issued holds the ids with a shared mark that this process has made.
	issued recent[digest.Sum, bool]
}

func (m *idMarker) use(config schema.RuleSet) {
	m.streams = map[string]string{}
	m.sharedMarks = map[Mark]bool{}
	for _, source := range config.Sources {
		if source.NATSStream == "" {
			continue
		}
		m.streams[source.Name] = source.NATSStream
		for _, r := range config.Rules {
			m.sharedMarks[sharedMark(source.NATSStream, r.Name)] = true
		}
	}
}

// RecordID returns the id for the event of a rule on a record of a source.
func (f *Filter) RecordID(sum digest.Sum, source, rule string) string {
	stream, shared := f.ids.streams[source]
	if !shared {
		return f.ID(sum)
	}
	id := sharedMark(stream, rule).applyTo(sum)
	f.ids.issued.put(id, true)
	return id.Hex()
}

// ID returns an id with the daemon's own mark in it.
func (f *Filter) ID(sum digest.Sum) string { return f.ids.mark.applyTo(sum).Hex() }

// isMarked reports whether a text is an id with the daemon's mark or a shared one.
func (m *idMarker) isMarked(text string) bool {
	if len(text) != idDigits {
		return false
	}
	id, ok := parseID([]byte(text))
	return ok && (markOf(id) == m.mark || m.sharedMarks[markOf(id)])
}

// hasOwnID reports whether a line holds the id of one of the daemon's events.
func (m *idMarker) hasOwnID(line []byte, in *record.Origin) bool {
	isDigit := func(c byte) bool { return c-'0' < 10 || c-'a' < 6 }
	// A run of so many digits covers one of the places that are looked at.
	for at := idDigits - 1; at < len(line); at += idDigits {
		if !isDigit(line[at]) {
			continue
		}
		for at < len(line) && isDigit(line[at]) {
			at++
		}
		// The id ends the run. An escaped quote, such as \u0022, may start it.
		id, ok := parseID(line[at-idDigits : at])
		if ok && m.isOwn(id, line[:at-idDigits], in) {
			return true
		}
	}
	return false
}

// isOwn decides on an id that follows the text before in its line.
//
// Anyone can work out a shared mark. So another worker's id counts only where a
// NATS sink puts it, at the start of a message. Wrapped in any other way, an
// event goes round until it meets a worker whose id it has picked up.
func (m *idMarker) isOwn(id digest.Sum, before []byte, in *record.Origin) bool {
	mark := markOf(id)
	if mark == m.mark {
		return true
	}
	if !m.sharedMarks[mark] {
		return false
	}
	return m.issued.get(id) || m.streams[in.Sources[0]] != "" && bytes.Equal(before, []byte(`{"id":"`))
}

func parseID(digits []byte) (id digest.Sum, ok bool) {
	_, err := hex.Decode(id[:], digits)
	return id, err == nil
}
