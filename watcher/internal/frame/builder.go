package frame

import "github.com/logkarp/logkarp/watcher/record"

// A Buffer is the memory of one read. The blocks that were made of the read point
// into it, so they are valid until it is used again.
type Buffer struct {
	// Bytes takes what is read.
	Bytes []byte
	// copies takes the records that cannot stay where they were read.
	copies copies
}

// copies holds the records of one block after those of another.
type copies struct {
	text    []byte
	records []record.Record
}

// A Builder gathers records into blocks.
type Builder struct {
	Origin   *record.Origin
	replayed bool
	blocks   []*record.Block
	copies   copies
	// lender gets the memory of copies back at the next Take. It may be nil.
	lender *Buffer
}

// borrow lets the blocks up to the next Take reuse a buffer's memory.
func (b *Builder) borrow(buf *Buffer) {
	if b.Empty() {
		b.lender = buf
		b.copies = copies{text: buf.copies.text[:0], records: buf.copies.records[:0]}
	}
}

// Add copies text into a block, as the record that r describes.
func (b *Builder) Add(text []byte, r record.Record, piece record.Piece) *record.Block {
	return b.AddFrom(b.Origin, text, &r, piece)
}

// AddFrom is like Add, for a record of another origin than the builder's.
func (b *Builder) AddFrom(origin *record.Origin, text []byte, r *record.Record, piece record.Piece) *record.Block {
	block := b.openBlock(origin)
	if block == nil || piece != record.Whole {
		block = &record.Block{Origin: origin, Piece: piece}
		b.AddBlock(block)
	}
	c := &b.copies
	c.text = append(c.text, text...)
	c.text = append(c.text, '\n')
	c.records = append(c.records, *r)
	added := &c.records[len(c.records)-1]
	added.Start = len(block.Data)
	added.End = added.Start + len(text)
	block.Data = tail(c.text, added.End+1)
	block.Records = tail(c.records, len(block.Records)+1)
	return block
}

// tail returns the last n elements, with no room to append to.
func tail[T any](all []T, n int) []T { return all[len(all)-n : len(all) : len(all)] }

// openBlock returns the last block, if it can take another whole record of an origin.
func (b *Builder) openBlock(origin *record.Origin) *record.Block {
	if b.Empty() {
		return nil
	}
	last := b.blocks[len(b.blocks)-1]
	if last.Records == nil || last.Piece != record.Whole || last.Replayed != b.replayed || last.Origin != origin {
		return nil
	}
	return last
}

// AddBlock adds a block as it is.
func (b *Builder) AddBlock(block *record.Block) {
	block.Replayed = b.replayed
	b.blocks = append(b.blocks, block)
}

// Empty reports whether there is nothing to take.
func (b *Builder) Empty() bool { return len(b.blocks) == 0 }

// Take returns the blocks so far, and starts anew.
func (b *Builder) Take() []*record.Block {
	// One long record must not make a buffer large for good.
	if b.lender != nil && cap(b.copies.text) <= 2*record.BufferSize {
		b.lender.copies = b.copies
	}
	blocks := b.blocks
	b.blocks = nil
	b.lender = nil
	b.copies = copies{}
	return blocks
}
