package watcher

// A builder gathers records into blocks.
type builder struct {
	origin   *Origin
	replayed bool
	blocks   []*Block
}

// add copies text into a block, as the record that r describes.
func (o *builder) add(text []byte, r Record, piece Piece) *Block {
	var b *Block
	if n := len(o.blocks); n > 0 {
		b = o.blocks[n-1]
	}
	if b == nil || b.Records == nil || piece != Whole || b.Piece != Whole || b.Replayed != o.replayed || b.Origin != o.origin {
		b = &Block{Origin: o.origin, Piece: piece, Replayed: o.replayed}
		o.blocks = append(o.blocks, b)
	}
	r.Start, r.End = len(b.Data), len(b.Data)+len(text)
	b.Data, b.Records = append(append(b.Data, text...), '\n'), append(b.Records, r)
	return b
}

// take returns the blocks so far, and starts anew.
func (o *builder) take() []*Block {
	blocks := o.blocks
	o.blocks = nil
	return blocks
}
