package watcher

import "time"

// pauses says how long syslog and the journal wait for the rest of a record.
// Tests shorten it.
type pauses struct{ long, overdue time.Duration }

// A fragment is a record of syslog or the journal, or a piece of one, on its
// way into a block.
type fragment struct {
	text   []byte
	record Record
	piece  Piece
	// anew and overdue are as in [Block].
	anew, overdue bool
	// abandoned says that the rest of a Paused record will not be read.
	abandoned bool
}

// addFragment gives each record that comes in pieces a stream of its own, which
// ends with the record. Many of them can be open at once, and only the end of a
// stream makes the receiver let go of one that never gets its Last piece.
func addFragment(out *builder, f fragment) {
	if f.piece == Whole {
		out.add(f.text, f.record, Whole)
		return
	}
	if f.piece == Paused && !f.anew && len(f.text) > 0 {
		// The receiver makes room only at a More piece, and a record may pause many times.
		addFragment(out, fragment{text: f.text, record: f.record, piece: More})
		f.text = nil
	}
	shared := out.origin
	own := *shared
	own.Stream += "/" + f.record.Key
	out.origin = &own
	block := out.add(f.text, f.record, f.piece)
	out.origin = shared
	block.Anew = f.anew
	block.Overdue = f.overdue
	if f.piece == Last || f.abandoned {
		out.blocks = append(out.blocks, &Block{Origin: &own, Ended: true})
	}
}
