package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"go.etcd.io/bbolt"
)

// A Batch is changes to be committed together. The zero value is empty.
type Batch struct {
	state   map[string][]byte
	events  map[string][]chunk
	cursors map[string]Cursor
	trims   map[string]int64
	size    int
}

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
	chunks, limit := b.events[sink], int(min(chunkSize, queueLimit/16))
	if n := len(chunks); n == 0 || len(chunks[n-1].lines)+len(event) >= limit {
		var lines []byte
		if n > 0 { // where there was one full chunk, there will be another
			lines = make([]byte, 0, max(limit, len(event)+1)+sealSize)
		}
		chunks = append(chunks, chunk{lines: lines})
		b.events[sink] = chunks
	}
	last := &chunks[len(chunks)-1]
	last.lines, last.count = append(append(last.lines, event...), '\n'), last.count+1
	b.size += len(event) + 1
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

// Commit makes batches durable, all or nothing. It returns how many events were
// trimmed from each queue.
func (s *Store) Commit(batches ...*Batch) (trimmed map[string]uint64, err error) {
	queues, trimmed := s.Queues(), map[string]uint64{}
	err = s.db.Update(func(tx *bbolt.Tx) error {
		for _, b := range batches {
			if err := b.applyState(tx); err != nil {
				return err
			}
			if err := b.applyQueues(tx, queues, trimmed); err != nil {
				return err
			}
		}
		s.touch(tx, 16<<10)
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queues = queues
	return trimmed, nil
}

func (b *Batch) applyState(tx *bbolt.Tx) (err error) {
	state := tx.Bucket([]byte(stateBucket))
	for _, key := range slices.Sorted(maps.Keys(b.state)) {
		if value := b.state[key]; value == nil {
			err = state.Delete([]byte(key))
		} else {
			err = state.Put([]byte(key), seal([]byte(key), slices.Clip(value)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *Batch) applyQueues(tx *bbolt.Tx, queues map[string]Queue, trimmed map[string]uint64) error {
	sinks := slices.Concat(slices.Collect(maps.Keys(b.events)), slices.Collect(maps.Keys(b.cursors)), slices.Collect(maps.Keys(b.trims)))
	slices.Sort(sinks)
	for _, sink := range slices.Compact(sinks) {
		bucket, err := tx.Bucket([]byte(queuesBucket)).CreateBucketIfNotExists([]byte(sink))
		if err != nil {
			return err
		}
		q := queues[sink]
		if cursor, ok := b.cursors[sink]; ok {
			if q.Cursor = max(q.Cursor, min(cursor.Next, q.End)); cursor.Memo != nil {
				q.Memo = cursor.Memo
			}
		}
		if err := q.append(bucket, b.events[sink]); err != nil {
			return err
		}
		keep, ok := b.trims[sink]
		if !ok {
			keep = q.Bytes
		}
		delivered := q.Cursor
		if err := q.free(bucket, keep); err != nil {
			return err
		}
		if q.Cursor > delivered {
			trimmed[sink] += q.Cursor - delivered
		}
		cursor, err := json.Marshal(Cursor{Next: q.Cursor, Memo: q.Memo})
		if err = errors.Join(err, bucket.Put([]byte(cursorKey), seal([]byte(cursorKey), cursor))); err != nil {
			return err
		}
		queues[sink] = q
	}
	return nil
}

func (q *Queue) append(queue *bbolt.Bucket, chunks []chunk) error {
	for _, c := range chunks {
		key := chunkKey{q.End, uint32(c.count), uint32(len(c.lines)), time.Now().UnixMilli()}.encode()
		bucket, err := queue.CreateBucket(key)
		if err != nil {
			return err
		}
		if err := bucket.Put([]byte(linesKey), seal(key, c.lines)); err != nil {
			return err
		}
		q.End, q.Bytes = q.End+uint64(c.count), q.Bytes+int64(len(c.lines))
	}
	return nil
}

// free deletes the chunks that are delivered, and more until keep bytes are left.
func (q *Queue) free(queue *bbolt.Bucket, keep int64) error {
	var doomed [][]byte
	q.Since = time.Time{}
	c := queue.Cursor()
	for key, _ := c.First(); ; key, _ = c.Next() {
		k, ok := decodeChunkKey(key)
		if !ok {
			break
		}
		if k.end() > q.Cursor && q.Bytes <= keep {
			q.Since = time.UnixMilli(k.time)
			break
		}
		q.Cursor, q.Bytes, doomed = max(q.Cursor, k.end()), q.Bytes-int64(k.bytes), append(doomed, bytes.Clone(key))
	}
	for _, key := range doomed {
		if err := queue.DeleteBucket(key); err != nil {
			return err
		}
	}
	return nil
}
