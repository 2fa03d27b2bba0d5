package store

import (
	"slices"
	"sync"
)

// A Batch is changes to be committed together. The zero value is empty.
type Batch struct {
	// Buffers, if not nil, holds those of earlier batches. See [Batch.Release].
	Buffers *sync.Pool

	state   map[string][]byte
	events  map[string][]chunk
	cursors map[string]Cursor
	trims   map[string]int64
	size    int
}

// A chunk is events that are stored, and freed, together.
type chunk struct {
	lines []byte
	count int
}

// Put sets a key of the state, or with a nil value deletes it.
func (b *Batch) Put(key string, value []byte) {
	if b.state == nil {
		b.state = map[string][]byte{}
	}
	b.size += len(value) - len(b.state[key])
	b.state[key] = value
}

// Add queues a copy of an event, one line of JSON, for a sink. Events go in
// chunks, which are freed whole, and so should be small beside the queue's limit.
func (b *Batch) Add(sink string, event []byte, queueLimit int64) {
	if b.events == nil {
		b.events = map[string][]chunk{}
	}
	chunks := b.events[sink]
	limit := int(min(chunkSize, queueLimit/16))
	if n := len(chunks); n == 0 || len(chunks[n-1].lines)+len(event) >= limit {
		var lines []byte
		if n > 0 { // One full chunk is likely to be followed by another.
			lines = b.buffer(max(limit, len(event)+1) + checksumSize)
		}
		chunks = append(chunks, chunk{lines: lines})
		b.events[sink] = chunks
	}
	last := &chunks[len(chunks)-1]
	if needed := len(event) + 1; cap(last.lines)-len(last.lines) < needed {
		// Left to append, a large slice grows by a quarter, and is copied five times over.
		last.lines = slices.Grow(last.lines, max(needed, len(last.lines)))
	}
	last.lines = append(append(last.lines, event...), '\n')
	last.count++
	b.size += len(event) + 1
}

// buffer returns an empty one with room for so many bytes.
func (b *Batch) buffer(size int) []byte {
	if b.Buffers != nil {
		if used, ok := b.Buffers.Get().(*[]byte); ok && cap(*used) >= size {
			return (*used)[:0]
		}
	}
	return make([]byte, 0, size)
}

// Release gives the batch's large buffers to Buffers. It is called once the batch is stored.
func (b *Batch) Release() {
	for _, chunks := range b.events {
		for i := 1; i < len(chunks); i++ {
			b.Buffers.Put(new(chunks[i].lines))
			chunks[i].lines = nil
		}
	}
}

// Advance moves a sink's cursor, never back, which frees the events before it.
func (b *Batch) Advance(sink string, cursor Cursor) {
	if b.cursors == nil {
		b.cursors = map[string]Cursor{}
	}
	if cursor.Memo == nil {
		cursor.Memo = b.cursors[sink].Memo
	}
	cursor.Next = max(cursor.Next, b.cursors[sink].Next)
	b.cursors[sink] = cursor
}

// AdvanceLike moves the cursors as a later batch does.
func (b *Batch) AdvanceLike(later *Batch) {
	for sink, cursor := range later.cursors {
		b.Advance(sink, cursor)
	}
}

// Trim drops a sink's oldest events until its queue has at most so many bytes.
func (b *Batch) Trim(sink string, size int64) {
	if b.trims == nil {
		b.trims = map[string]int64{}
	}
	b.trims[sink] = size
}

// Size returns about how many bytes the batch holds.
func (b *Batch) Size() int { return b.size }

// HasEvents reports whether some sink has something to wait for.
func (b *Batch) HasEvents() bool { return len(b.events) > 0 }

// Empty reports whether there is nothing to commit.
func (b *Batch) Empty() bool { return len(b.state)+len(b.events)+len(b.cursors)+len(b.trims) == 0 }
