package store

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"go.etcd.io/bbolt"
)

// Commit makes batches durable, all or nothing. It returns how many events were
// trimmed from each queue.
func (s *Store) Commit(batches ...*Batch) (trimmed map[string]uint64, err error) {
	queues := s.Queues()
	trimmed = map[string]uint64{}
	err = s.db.Update(func(tx *bbolt.Tx) error {
		s.db.AllocSize = int(min(tx.Size(), maxGrowth)) // A small file stays small.
		for _, b := range batches {
			if err := b.applyState(tx); err != nil {
				return err
			}
			if err := b.applyQueues(tx, queues, trimmed); err != nil {
				return err
			}
		}
		const pagesOfACommit = 16 << 10
		s.noteMapped(tx, pagesOfACommit)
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
			err = state.Put([]byte(key), withChecksum([]byte(key), slices.Clip(value)))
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
		dropped, err := b.applyQueue(bucket, sink, &q)
		if err != nil {
			return err
		}
		if dropped > 0 {
			trimmed[sink] += dropped
		}
		queues[sink] = q
	}
	return nil
}

// applyQueue changes one sink's queue, and returns how many events it has trimmed.
func (b *Batch) applyQueue(bucket *bbolt.Bucket, sink string, q *Queue) (trimmed uint64, err error) {
	cursor := b.cursors[sink]
	q.Cursor = max(q.Cursor, min(cursor.Next, q.End))
	if cursor.Memo != nil {
		q.Memo = cursor.Memo
	}
	if err := q.append(bucket, b.events[sink]); err != nil {
		return 0, err
	}
	keep, ok := b.trims[sink]
	if !ok {
		keep = q.Bytes
	}
	delivered := q.Cursor
	if err := q.free(bucket, keep); err != nil {
		return 0, err
	}
	encoded, err := json.Marshal(Cursor{Next: q.Cursor, Memo: q.Memo})
	if err != nil {
		return 0, err
	}
	return q.Cursor - delivered, bucket.Put([]byte(cursorKey), withChecksum([]byte(cursorKey), encoded))
}

func (q *Queue) append(queue *bbolt.Bucket, chunks []chunk) error {
	for _, c := range chunks {
		key := chunkKey{first: q.End, count: uint32(c.count), bytes: uint32(len(c.lines)), unixMilli: time.Now().UnixMilli()}.encode()
		bucket, err := queue.CreateBucket(key)
		if err != nil {
			return err
		}
		if err := bucket.Put([]byte(linesKey), withChecksum(key, c.lines)); err != nil {
			return err
		}
		q.End += uint64(c.count)
		q.Bytes += int64(len(c.lines))
	}
	return nil
}

// free deletes the chunks that are delivered, and more until keep bytes are left.
func (q *Queue) free(queue *bbolt.Bucket, keep int64) error {
	var freed [][]byte
	q.Since = time.Time{}
	c := queue.Cursor()
	for key, _ := c.First(); ; key, _ = c.Next() {
		k, ok := decodeChunkKey(key)
		if !ok {
			break
		}
		if k.end() > q.Cursor && q.Bytes <= keep {
			q.Since = time.UnixMilli(k.unixMilli)
			break
		}
		q.Cursor = max(q.Cursor, k.end())
		q.Bytes -= int64(k.bytes)
		freed = append(freed, bytes.Clone(key))
	}
	for _, key := range freed {
		if err := queue.DeleteBucket(key); err != nil {
			return err
		}
	}
	return nil
}
