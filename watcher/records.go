package watcher

import "github.com/logkarp/logkarp/watcher/record"

// BufferSize is how much is read at a time.
const BufferSize = record.BufferSize

// These are what a [Watcher] hands over. Package record defines them, so that
// code which only handles records need not link any source.
type (
	// A Batch is what one read produced.
	Batch = record.Batch
	// A Checkpoint is a piece of a source's position.
	Checkpoint = record.Checkpoint
	// An Origin says where blocks come from.
	Origin = record.Origin
	// A Block is a run of records of one stream.
	Block = record.Block
	// A Record is a part of its block's data.
	Record = record.Record
	// A Piece says how a part of a record ends.
	Piece = record.Piece
)

// These are the kinds of [Piece].
const (
	Whole  = record.Whole
	More   = record.More
	Paused = record.Paused
	Last   = record.Last
)
