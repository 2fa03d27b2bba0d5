package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"go.etcd.io/bbolt"
)

// A sink's queue is a bucket. It holds the sink's cursor, and its events in
// chunks: lines of JSON, numbered on from the chunk before. Each chunk is a
// bucket of its own, because bbolt rewrites a value with its neighbours.
const (
	cursorKey = "cursor"
	linesKey  = "lines"
	chunkSize = 256 << 10
)

// A Queue describes the events that wait for one sink.
type Queue struct {
	// Cursor is the number of the first waiting event, and End is the number
	// that the next new one will get.
	Cursor, End uint64
	// Bytes counts the chunks that hold a waiting event.
	Bytes int64
	// Since is when the first waiting event was committed.
	Since time.Time
	// Memo is the sink's own note of where it was at Cursor.
	Memo []byte
}

// Len returns the number of waiting events.
func (q Queue) Len() uint64 { return q.End - q.Cursor }

// A Cursor says that a sink is done with all events before Next.
type Cursor struct {
	Next uint64 `json:"next"`
	// A nil Memo leaves the stored one as it is.
	Memo []byte `json:"memo,omitempty"`
}

// A chunkKey is the key of a chunk, which sorts by first.
type chunkKey struct {
	first        uint64
	count, bytes uint32
	unixMilli    int64
}

const chunkKeySize = 24

func (k chunkKey) end() uint64 { return k.first + uint64(k.count) }

func (k chunkKey) encode() []byte {
	key := binary.BigEndian.AppendUint64(make([]byte, 0, chunkKeySize), k.first)
	key = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(key, k.count), k.bytes)
	return binary.BigEndian.AppendUint64(key, uint64(k.unixMilli))
}

func decodeChunkKey(key []byte) (chunkKey, bool) {
	if len(key) != chunkKeySize {
		return chunkKey{}, false
	}
	be := binary.BigEndian
	return chunkKey{first: be.Uint64(key), count: be.Uint32(key[8:]), bytes: be.Uint32(key[12:]), unixMilli: int64(be.Uint64(key[16:]))}, true
}

// Queues returns every queue, also of sinks that are no longer configured.
func (s *Store) Queues() map[string]Queue {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.queues)
}

// Queue returns one sink's queue.
func (s *Store) Queue(sink string) Queue {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.queues[sink]
}

// loadQueue checks every chunk of a queue, and describes it.
func (s *Store) loadQueue(b *bbolt.Bucket) (Queue, error) {
	var cursor Cursor
	stored, err := verifyChecksum([]byte(cursorKey), b.Get([]byte(cursorKey)))
	if err == nil {
		err = json.Unmarshal(stored, &cursor)
	}
	if err != nil {
		return Queue{}, err
	}
	q := Queue{Cursor: cursor.Next, End: cursor.Next, Memo: cursor.Memo}
	err = b.ForEachBucket(func(key []byte) error {
		k, _ := decodeChunkKey(key)
		if k.first > q.End {
			return errors.New("events are missing from a queue")
		}
		if q.Bytes == 0 {
			q.Since = time.UnixMilli(k.unixMilli)
		}
		q.End = k.end()
		q.Bytes += int64(k.bytes)
		_, err := s.lines(b, key)
		return err
	})
	return q, err
}

// lines returns a chunk. It is valid until the transaction ends.
func (s *Store) lines(queue *bbolt.Bucket, key []byte) ([]byte, error) {
	lines, err := verifyChecksum(key, queue.Bucket(key).Get([]byte(linesKey)))
	s.noteMapped(queue.Tx(), len(lines))
	return lines, err
}
