package frame

import "github.com/logkarp/logkarp/watcher/record"

// A Builder gathers records into blocks.
type Builder struct {
	Origin   *record.Origin
	replayed bool
	blocks   []*record.Block
}

// Add copies text into a block, as the record that r describes.
func (b *Builder) Add(text []byte, r record.Record, piece record.Piece) *record.Block {
	return b.AddFrom(b.Origin, text, r, piece)
}

// AddFrom is like Add, for a record of another origin than the builder's.
func (b *Builder) AddFrom(origin *record.Origin, text []byte, r record.Record, piece record.Piece) *record.Block {
	block := b.openBlock(origin)
	if block == nil || piece != record.Whole {
		block = &record.Block{Origin: origin, Piece: piece}
		b.AddBlock(block)
	}
	r.Start = len(block.Data)
	r.End = r.Start + len(text)
	block.Data = append(append(block.Data, text...), '\n')
	block.Records = append(block.Records, r)
	return block
}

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
	blocks := b.blocks
	b.blocks = nil
	return blocks
}
