package watcher

import "github.com/logkarp/logkarp/watcher/record"

// BufferSize is how much is read at a time.
const BufferSize = record.BufferSize

// What a [Watcher] hands over is defined in package record.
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

// The kinds of Piece.
const (
	Whole  = record.Whole
	More   = record.More
	Paused = record.Paused
	Last   = record.Last
)
