package sourcetest

import (
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/watcher/record"
)

// A Receiver takes batches, and joins the pieces of their records.
type Receiver struct {
	Saved   map[string][]byte
	Lines   []string
	Records []record.Record
	// Pieces holds the text so far of each record that has come in pieces.
	Pieces map[string]string
	// Paused has that text as it was at each pause.
	Paused []string
}

// NewReceiver returns one that has stored nothing.
func NewReceiver() *Receiver {
	return &Receiver{Saved: map[string][]byte{}, Pieces: map[string]string{}}
}

// Handle takes one batch.
func (r *Receiver) Handle(batch record.Batch) {
	for _, b := range batch.Blocks {
		for each := range b.From(0) {
			r.take(b, each)
		}
	}
	for _, c := range batch.Checkpoints {
		if c.Value == nil {
			delete(r.Saved, c.Key)
		} else {
			r.Saved[c.Key] = c.Value
		}
	}
	if batch.Stored != nil {
		batch.Stored()
	}
}

func (r *Receiver) take(b *record.Block, each record.Record) {
	key := fmt.Sprint(b.Stream, each.Key, each.Offset)
	text := string(b.Data[each.Start:each.End])
	if b.Piece != record.Whole && !b.Anew {
		text = r.Pieces[key] + text
	}
	switch {
	case b.Piece == record.More:
		r.Pieces[key] = text
	case b.Piece == record.Paused:
		r.Pieces[key] = text
		r.Paused = append(r.Paused, text)
	case !b.Replayed:
		r.Lines = append(r.Lines, text)
		each.HadCR, each.EndsMidLine = false, false // These depend on how the record was read.
		each.Stamp = slices.Clone(each.Stamp)
		r.Records = append(r.Records, each)
	}
}
