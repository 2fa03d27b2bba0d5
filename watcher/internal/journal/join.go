package journal

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxOpenLines bounds the lines that wait for their next part.
const maxOpenLines = 256

// A lineJoiner makes records of entries. Docker, Podman and journald itself cut a
// long line into several entries, and those are joined for each writer apart.
type lineJoiner struct {
	out    *frame.Builder
	pauses feed.Pauses
	// holdLimit is the most of a line that is held. What is longer leaves in pieces.
	holdLimit int

	open []*partialLine
	// changed says that the checkpoint of the open lines is due.
	changed bool
}

// A partialLine is a line of which some parts have been read. Its exported fields
// are stored, so that the parts can be read again after a restart.
type partialLine struct {
	// Writer holds the matches for journalctl that select the writer's entries.
	Writer []string `json:"writer"`
	// Starts holds the cursor of its first part in each sequence.
	Starts []string `json:"starts"`
	// InPieces says that some of it has been sent, and Overdue that all rules have seen that.
	InPieces bool `json:"in_pieces,omitempty"`
	Overdue  bool `json:"overdue,omitempty"`

	record record.Record
	// text has not been sent yet.
	text []byte
	// continued says that the receiver has the start of it.
	continued bool
	// quiet is the time since its last part, not counting pauses in reading.
	quiet time.Duration
}

// writerOf returns the matches that select all entries of the same output, and
// whether the entry's line goes on in the next of them.
func writerOf(e *journalEntry) (writer []string, goesOn bool) {
	for _, name := range []string{"CONTAINER_ID_FULL", "CONTAINER_ID", "CONTAINER_NAME"} {
		if container := e.get(name); container != "" {
			writer = []string{name + "=" + container}
			break
		}
	}
	if stream := e.get("_STREAM_ID"); stream != "" && writer == nil {
		return []string{"_STREAM_ID=" + stream}, e.get("_LINE_BREAK") == "line-max"
	}
	// The priority is all that tells a container's standard output from its standard error.
	if priority := e.get("PRIORITY"); priority != "" && writer != nil {
		writer = append(writer, "PRIORITY="+priority)
	}
	return writer, writer != nil && e.get("CONTAINER_PARTIAL_MESSAGE") == "true" && e.get("CONTAINER_PARTIAL_LAST") != "true"
}

// add takes an entry's text. Of a large entry it takes a part of that, and
// endsEntry is true only for the last.
func (l *lineJoiner) add(e *journalEntry, text []byte, endsEntry bool) {
	writer, goesOn := writerOf(e)
	endsLine := endsEntry && !goesOn
	if endsLine {
		text = bytes.TrimRight(text, "\r\n")
	}
	line := l.lineOf(writer)
	if line == nil && endsLine {
		l.out.Add(text, e.record(), record.Whole)
		return
	}
	if line == nil {
		line = l.openLine(writer)
	}
	inSequence := func(start string) bool { return parseCursor(start).sequence == e.cursor.sequence }
	if !slices.ContainsFunc(line.Starts, inSequence) {
		line.Starts = append(line.Starts, e.cursor.text)
	}
	line.Overdue = false
	line.quiet = 0
	l.changed = true
	l.extend(line, e, text)
	if endsLine {
		l.end(line)
	}
}

func (l *lineJoiner) lineOf(writer []string) *partialLine {
	for _, line := range l.open {
		if slices.Equal(line.Writer, writer) {
			return line
		}
	}
	return nil
}

func (l *lineJoiner) openLine(writer []string) *partialLine {
	if len(l.open) >= maxOpenLines {
		l.abandon(slices.MaxFunc(l.open, func(a, b *partialLine) int { return int(a.quiet.Milliseconds() - b.quiet.Milliseconds()) }))
	}
	line := &partialLine{Writer: writer}
	l.open = append(l.open, line)
	return line
}

// extend adds text to a line, which takes its fields from its first entry.
func (l *lineJoiner) extend(line *partialLine, e *journalEntry, text []byte) {
	if line.record.Key == "" {
		line.record = e.record()
		line.record.Key = line.Starts[0]
	}
	line.text = append(line.text, text...)
	if len(line.text) > l.holdLimit {
		l.send(line, feed.Fragment{Piece: record.More})
	}
}

// send completes a fragment with the line's unsent text, and adds it to the blocks.
func (l *lineJoiner) send(line *partialLine, f feed.Fragment) {
	f.Text = line.text
	f.Record = line.record
	f.Record.Key = line.Starts[0]
	f.Anew = !line.continued
	f.AddTo(l.out)
	line.text = nil
	line.continued = true
	line.InPieces = true
	l.changed = true
}

func (l *lineJoiner) end(line *partialLine) {
	if line.InPieces {
		l.send(line, feed.Fragment{Piece: record.Last})
	} else {
		l.send(line, feed.Fragment{Piece: record.Whole})
	}
	l.remove(line)
}

// abandon sends a line whose rest is no longer awaited, for all rules to test.
func (l *lineJoiner) abandon(line *partialLine) {
	l.send(line, feed.Fragment{Piece: record.Paused, Overdue: true, Abandoned: true})
	l.remove(line)
}

func (l *lineJoiner) remove(line *partialLine) {
	l.open = slices.DeleteFunc(l.open, func(other *partialLine) bool { return other == line })
}

// age lets time pass, and sends the lines that have become due.
func (l *lineJoiner) age(elapsed time.Duration) {
	for _, line := range l.open {
		wasPaused := line.quiet > l.pauses.Long
		line.quiet += elapsed
		switch {
		case line.Overdue:
		case line.quiet > l.pauses.Overdue:
			line.Overdue = true
			l.send(line, feed.Fragment{Piece: record.Paused, Overdue: true})
		case line.quiet > l.pauses.Long && !wasPaused:
			l.send(line, feed.Fragment{Piece: record.Paused})
		}
	}
}

// restore brings back the open lines, without their text.
func (l *lineJoiner) restore(saved []byte) {
	if json.Unmarshal(saved, &l.open) != nil {
		l.open = nil
	}
	l.open = slices.DeleteFunc(l.open, func(line *partialLine) bool { return line == nil || len(line.Starts) == 0 })
}

func (l *lineJoiner) checkpoint(key string) record.Checkpoint {
	l.changed = false
	if len(l.open) == 0 {
		return record.Checkpoint{Key: key}
	}
	value, _ := json.Marshal(l.open) // Plain values cannot fail.
	return record.Checkpoint{Key: key, Value: value}
}
