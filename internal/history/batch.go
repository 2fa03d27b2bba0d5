package history

import "sync"

// chunkSize is large enough to make the cost of a system call vanish.
const chunkSize = 256 << 10

// A Batch has the events of one commit. It holds them in chunks of whole lines,
// which are used again, so that it never copies to grow and leaves no garbage.
type Batch struct {
	pool   *sync.Pool
	chunks []*[]byte
	size   int
	events uint64
}

// Add copies an event's JSON.
func (b *Batch) Add(encoded []byte) {
	if len(b.chunks) == 0 || len(*b.last())+len(encoded) >= chunkSize {
		b.chunks = append(b.chunks, b.newChunk())
	}
	chunk := b.last()
	*chunk = append(append(*chunk, encoded...), '\n')
	b.size += len(encoded) + 1
	b.events++
}

// Size returns the bytes in a batch, which may be nil.
func (b *Batch) Size() int {
	if b == nil {
		return 0
	}
	return b.size
}

func (b *Batch) last() *[]byte { return b.chunks[len(b.chunks)-1] }

// newChunk lets a first chunk start small, because most batches have one event.
func (b *Batch) newChunk() *[]byte {
	if chunk, ok := b.pool.Get().(*[]byte); ok {
		return chunk
	}
	if len(b.chunks) == 0 {
		return new([]byte)
	}
	return new(make([]byte, 0, chunkSize))
}

func (b *Batch) release() {
	for _, chunk := range b.chunks {
		*chunk = (*chunk)[:0]
		b.pool.Put(chunk)
	}
	b.chunks = nil
}
