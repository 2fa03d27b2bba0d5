package feed

import (
	"time"

	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// Pauses says how long a feed waits for the rest of a record. Tests shorten it.
type Pauses struct{ Long, Overdue time.Duration }

// A Fragment is a record of syslog or the journal, or a piece of one, on its way
// into a block.
type Fragment struct {
	Text   []byte
	Record record.Record
	Piece  record.Piece
	// Anew and Overdue are as in [record.Block].
	Anew, Overdue bool
	// Abandoned says that the rest of a Paused record will not be read.
	Abandoned bool
}

// AddTo gives each record that comes in pieces a stream of its own, which ends
// with the record. Many of them can be open at once, and only the end of a
// stream makes the receiver let go of one that never gets its Last piece.
func (f Fragment) AddTo(out *frame.Builder) {
	if f.Piece == record.Whole {
		out.Add(f.Text, f.Record, record.Whole)
		return
	}
	if f.Piece == record.Paused && !f.Anew && len(f.Text) > 0 {
		// The receiver makes room only at a More piece, and a record may pause many times.
		Fragment{Text: f.Text, Record: f.Record, Piece: record.More}.AddTo(out)
		f.Text = nil
	}
	origin := *out.Origin
	origin.Stream += "/" + f.Record.Key
	block := out.AddFrom(&origin, f.Text, f.Record, f.Piece)
	block.Anew = f.Anew
	block.Overdue = f.Overdue
	if f.Piece == record.Last || f.Abandoned {
		out.AddBlock(&record.Block{Origin: &origin, Ended: true})
	}
}
