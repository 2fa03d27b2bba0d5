// Package record defines what sources hand to the rules: blocks of records, and
// the checkpoints that they lead to. It depends on no source.
package record

import (
	"bytes"
	"iter"
	"slices"
	"sort"

	"github.com/logkarp/logkarp/internal/blockstats"
)

// BufferSize is how much is read at a time. It leaves a block in the
// second-level cache for the matcher.
const BufferSize = 256 << 10

// A Batch is what one read produced. Its checkpoints must be stored together
// with everything that was made of its blocks, or not at all.
type Batch struct {
	Blocks      []*Block
	Checkpoints []Checkpoint
	// Stored, if not nil, is to be called once that is done.
	Stored func()
}

// A Checkpoint is a piece of a source's position. The last value of each key
// is to be passed back in the watcher's options. A nil Value deletes the key. No
// value holds log text.
type Checkpoint struct {
	Key   string
	Value []byte
}

// An Origin says where blocks come from. It does not change once it is shared.
type Origin struct {
	// Stream identifies one sequence of records, such as one generation of a
	// log file, whatever it is renamed or copied to.
	Stream string
	// Sources names every source that covers the stream. The first one's
	// settings apply.
	Sources []string
	Path    string
	// Fields are those that all of its records have.
	Fields map[string]string

	// JSON is set if the records are meant to be JSON.
	JSON        bool
	MaxLineSize int
	// Format is the source's format, which for some says what fields a line has.
	Format string
	// Time says how the records' stamps are read.
	Time TimeSettings
}

// TimeSettings are a source's time_format, time_field and time_zone. Each is
// empty for its default.
type TimeSettings struct{ Format, Field, Zone string }

// A Block is a run of records of one stream, as UTF-8 unless the file has
// invalid bytes.
type Block struct {
	*Origin
	// Data holds the records, with line ends between them.
	Data []byte
	// Records says where they are. If it is nil, each line of Data is a
	// record, and Data stands in its file at Offset.
	Records []Record
	Offset  int64
	// shared has the Key and Path of all of its lines.
	shared Record
	// stats is nil until they are needed.
	stats *blockstats.Stats

	// Piece is set if the block holds one record, and only a part of that.
	Piece Piece
	// Overdue marks a Paused piece whose rest has been awaited for long enough,
	// or cannot come any more. What is there is to be tested against every rule.
	Overdue bool
	// Anew marks a piece that the record's earlier pieces, if any, do not lead up to.
	Anew bool
	// Replayed marks records that were handled before a restart. They are read
	// again because an unfinished record starts before them.
	Replayed bool
	// Ended marks an empty block that says that the stream is over.
	Ended bool
}

// A Piece says how a part of a record ends. A record comes in pieces if it is
// too long to hold, or if its writer paused in the middle of it. All of them
// have the same Key and Offset. After a restart, or a change of the source's
// settings, they begin again with the first.
type Piece uint8

// The kinds of Piece.
const (
	// Whole is a complete record, and no piece.
	Whole Piece = iota
	// More is followed by the next piece.
	More
	// Paused may never be followed by another, so what is here is due.
	Paused
	// Last completes the record.
	Last
)

// A Record is Data[Start:End] of its block.
type Record struct {
	Start, End int
	Offset     int64
	// Key tells records apart where Offset does not.
	Key string
	// Host and Path are set if the record says where it was written.
	Host, Path string
	Fields     map[string]string
	// Stamp is the time that came with the record, outside of its text, as it
	// was written. It is read only if the record hits, and is valid for as long as Data.
	Stamp []byte
	// Header is nil unless the record came with one, from syslog or the journal.
	Header *Header
	// HadCR is for [Block.EndsInCR].
	HadCR bool
	// EndsMidLine marks a record that a run of zeros has ended, and no line feed.
	EndsMidLine bool
}

// A Header is what a log file would show in front of a message, such as
// "web1 sshd[7]: ". Rules search it together with the message.
type Header struct {
	Text string
	// Fields says where the values of the record's fields stand in Text.
	Fields []HeaderField
}

// A HeaderField says that Text[Start:End] of a [Header] is a field's value.
type HeaderField struct {
	Name       string
	Start, End int
}

// NewLines returns a block in which each line of data is a record. All of them
// have the Key and Path of shared. stats may be nil if they are not known yet.
func NewLines(origin *Origin, data []byte, offset int64, shared Record, stats *blockstats.Stats) *Block {
	return &Block{Origin: origin, Data: data, Offset: offset, shared: shared, stats: stats}
}

// Detach gives the block its own copy of what points into a source's buffers.
func (b *Block) Detach() {
	b.Data = slices.Clone(b.Data)
	b.Records = slices.Clone(b.Records)
	for i := range b.Records {
		b.Records[i].Stamp = slices.Clone(b.Records[i].Stamp)
	}
}

// Stats describes Data. It takes one pass, which the block's readers share.
func (b *Block) Stats() blockstats.Stats {
	if b.stats == nil {
		b.stats = new(blockstats.Take(b.Data))
	}
	return *b.stats
}

// RecordAt returns the record that Data[i] belongs to, or is the line end of.
func (b *Block) RecordAt(i int) Record {
	if b.Records != nil {
		return b.Records[sort.Search(len(b.Records), func(r int) bool { return b.Records[r].Start > i })-1]
	}
	return b.lineFrom(lineStart(b.Data, i))
}

// lineStart looks back in strides, because the forward search is vectorised
// and the backward one is not.
func lineStart(data []byte, i int) int {
	const stride = 64
	for ; i > stride; i -= stride {
		if bytes.IndexByte(data[i-stride:i], '\n') >= 0 {
			break
		}
	}
	from := max(0, i-stride)
	for {
		n := bytes.IndexByte(data[from:i], '\n')
		if n < 0 {
			return from
		}
		from += n + 1
	}
}

func (b *Block) lineFrom(start int) Record {
	end := len(b.Data)
	if n := bytes.IndexByte(b.Data[start:], '\n'); n >= 0 {
		end = start + n
	}
	if end > start && b.Data[end-1] == '\r' {
		end--
	}
	return Record{Start: start, End: end, Offset: b.Offset + int64(start), Key: b.shared.Key, Path: b.shared.Path}
}

// After returns the index at which the record after r starts, or len(Data).
func (b *Block) After(r Record) int {
	end := r.End
	if end < len(b.Data) && b.Data[end] == '\r' {
		end++
	}
	return min(end+1, len(b.Data))
}

// EndsInCR reports whether a line of plain text ended in CRLF, or in a CR at the end of its file.
func (b *Block) EndsInCR(r Record) bool {
	if b.Records != nil {
		return r.HadCR
	}
	return r.End < len(b.Data) && b.Data[r.End] == '\r'
}

// NextStart returns the index at which the record after that of Data[i] starts, or len(Data).
func (b *Block) NextStart(i int) int {
	if b.Records == nil {
		return b.After(b.RecordAt(i))
	}
	if next := b.firstFrom(i + 1); next < len(b.Records) {
		return b.Records[next].Start
	}
	return len(b.Data)
}

// Slice returns the records in Data[from:to] as a block. A record must start at from,
// and another at to unless that is the end.
func (b *Block) Slice(from, to int) *Block {
	part := *b
	part.Data = b.Data[from:to]
	part.Offset += int64(from)
	part.stats = nil
	if b.Records != nil {
		part.Records = slices.Clone(b.Records[b.firstFrom(from):b.firstFrom(to)])
		for i := range part.Records {
			part.Records[i].Start -= from
			part.Records[i].End -= from
		}
	}
	return &part
}

// firstFrom returns the index of the first of Records that starts at Data[i] or later.
func (b *Block) firstFrom(i int) int {
	return sort.Search(len(b.Records), func(r int) bool { return b.Records[r].Start >= i })
}

// From yields the records from the one that starts at Data[i] on.
func (b *Block) From(i int) iter.Seq[Record] {
	return func(yield func(Record) bool) {
		if b.Records != nil {
			for _, r := range b.Records[b.firstFrom(i):] {
				if !yield(r) {
					return
				}
			}
			return
		}
		for i < len(b.Data) {
			r := b.lineFrom(i)
			i = b.After(r)
			if !yield(r) {
				return
			}
		}
	}
}
