package store

import (
	"bytes"
	"slices"

	"go.etcd.io/bbolt"
)

// Read returns waiting events from number from on, or from the first that has
// not been dropped. It stops at maxEvents, and after the first event at maxBytes.
func (s *Store) Read(sink string, from uint64, maxEvents, maxBytes int) (first uint64, events [][]byte, err error) {
	s.swap.RLock()
	defer s.swap.RUnlock()
	// Only what Commit has returned from is known to be on the disk.
	q := s.Queue(sink)
	first = max(from, q.Cursor)
	if first >= q.End {
		return first, nil, nil
	}
	read := eventCollector{maxEvents: maxEvents, maxBytes: maxBytes}
	err = s.db.View(func(tx *bbolt.Tx) error {
		queue := tx.Bucket([]byte(queuesBucket)).Bucket([]byte(sink))
		c := queue.Cursor()
		for key := seekChunk(c, first); !read.full(); key, _ = c.Next() {
			k, ok := decodeChunkKey(key)
			if !ok || k.first >= q.End {
				break
			}
			lines, err := s.lines(queue, key)
			if err != nil {
				return err
			}
			if len(read.events) == 0 {
				first = max(first, k.first)
			}
			for skipped := k.first; skipped < min(first, k.end()); skipped++ {
				lines = lines[bytes.IndexByte(lines, '\n')+1:]
			}
			read.take(lines)
		}
		return nil
	})
	return first, read.events, err
}

// seekChunk returns the key of the chunk that holds an event. If that has just
// been dropped, it returns the first that is left.
func seekChunk(c *bbolt.Cursor, event uint64) []byte {
	c.Seek(chunkKey{first: event + 1}.encode())
	key, _ := c.Prev()
	if key == nil {
		key, _ = c.First()
	}
	return key
}

// An eventCollector gathers the events of one Read, up to its bounds.
type eventCollector struct {
	maxEvents, maxBytes int

	events [][]byte
	size   int
}

func (c *eventCollector) full() bool { return len(c.events) >= c.maxEvents }

// take adds as many of a chunk's lines as fit, without their line ends.
func (c *eventCollector) take(lines []byte) {
	earlierEvents, earlierSize := len(c.events), c.size
	for line := range bytes.Lines(lines) {
		if len(c.events) > 0 && c.size+len(line) > c.maxBytes {
			c.maxEvents = len(c.events)
		}
		if c.full() {
			break
		}
		c.events = append(c.events, line)
		c.size += len(line)
	}
	// The memory map does not outlast the transaction. One copy serves all lines.
	copied := bytes.Clone(lines[:c.size-earlierSize])
	added := c.events[earlierEvents:]
	for i, line := range added {
		added[i] = slices.Clip(copied[:len(line)-1])
		copied = copied[len(line):]
	}
}
