package frame

import (
	"slices"

	"github.com/logkarp/logkarp/watcher/record"
)

// A Buffer is the memory of one read. The blocks that were made of the read point
// into it, so they are valid until it is used again.
type Buffer struct {
	// Bytes takes what is read.
	Bytes []byte
	// copies takes the records that cannot stay where they were read.
	copies copies
	// lines is the memory in which its lines are indexed.
	lines indexedLines
}

// copies holds the records of one block after those of another.
type copies struct {
	text, stamps []byte
	records      []record.Record
}

// A Builder gathers records into blocks.
type Builder struct {
	Origin   *record.Origin
	replayed bool
	blocks   []*record.Block
	copies   copies
	// filling is the last block, if its records are copied. It gets them when it is
	// closed. They start at these indexes in copies.
	filling                *record.Block
	firstByte, firstRecord int
	// lender gets the memory of copies back at the next Take. It may be nil.
	lender *Buffer
}

// borrow lets the blocks up to the next Take reuse a buffer's memory.
func (b *Builder) borrow(buf *Buffer) {
	if b.Empty() {
		b.lender = buf
		b.copies = copies{text: buf.copies.text[:0], stamps: buf.copies.stamps[:0], records: buf.copies.records[:0]}
	}
}

// Add copies text into a block, as the record that r describes.
func (b *Builder) Add(text []byte, r record.Record, piece record.Piece) *record.Block {
	return b.AddFrom(b.Origin, text, r, piece)
}

// AddFrom is like Add, for a record of another origin than the builder's.
func (b *Builder) AddFrom(origin *record.Origin, text []byte, r record.Record, piece record.Piece) *record.Block {
	added := b.addText(origin, text, r.Stamp, piece)
	r.Start, r.End, r.Stamp = added.Start, added.End, added.Stamp
	*added = r
	return b.filling
}

// addText copies a record's text and stamp, and returns the record for the caller to complete.
func (b *Builder) addText(origin *record.Origin, text, stamp []byte, piece record.Piece) *record.Record {
	if last := b.filling; last == nil || piece != record.Whole || last.Piece != record.Whole || last.Replayed != b.replayed || last.Origin != origin {
		block := &record.Block{Origin: origin, Piece: piece}
		b.AddBlock(block)
		b.filling = block
	}
	c := &b.copies
	c.records = append(c.records, record.Record{})
	r := &c.records[len(c.records)-1]
	r.Start = len(c.text) - b.firstByte
	r.End = r.Start + len(text)
	c.text = append(c.text, text...)
	c.text = append(c.text, '\n')
	if len(stamp) > 0 {
		from := len(c.stamps)
		c.stamps = append(c.stamps, stamp...)
		r.Stamp = slices.Clip(c.stamps[from:])
	}
	return r
}

func (b *Builder) closeBlock() {
	if b.filling != nil {
		b.filling.Data = slices.Clip(b.copies.text[b.firstByte:])
		b.filling.Records = slices.Clip(b.copies.records[b.firstRecord:])
		b.filling = nil
	}
	b.firstByte = len(b.copies.text)
	b.firstRecord = len(b.copies.records)
}

// AddBlock adds a block as it is.
func (b *Builder) AddBlock(block *record.Block) {
	b.closeBlock()
	block.Replayed = b.replayed
	b.blocks = append(b.blocks, block)
}

// Empty reports whether there is nothing to take.
func (b *Builder) Empty() bool { return len(b.blocks) == 0 }

// Take returns the blocks so far, and starts anew.
func (b *Builder) Take() []*record.Block {
	b.closeBlock()
	// One long record must not make a buffer large for good.
	if b.lender != nil && cap(b.copies.text) <= 4*record.BufferSize {
		b.lender.copies = b.copies
	}
	blocks := b.blocks
	b.blocks = nil
	b.lender = nil
	b.copies = copies{}
	return blocks
}
