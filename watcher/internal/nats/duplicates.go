package nats

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/watcher/record"
)

// The pages together hold more messages than a consumer can have unacknowledged.
// Each page is one checkpoint.
const (
	hashesPerPage = 256
	maxPages      = 512
)

// A duplicateFilter remembers the latest messages, so that one which is delivered again
// is not counted again. It is stored with their events, as pages of hashes.
type duplicateFilter struct {
	prefix string
	hashes map[uint64]struct{}
	pages  [][]byte
	// first is the number of pages[0].
	first uint64
	// dirty is the index of the first page that has changed, or len(pages).
	dirty int
}

func newDuplicateFilter(prefix string, saved map[string][]byte) *duplicateFilter {
	s := &duplicateFilter{prefix: prefix, hashes: map[uint64]struct{}{}}
	for i, key := range slices.Sorted(maps.Keys(saved)) {
		if i == 0 {
			s.first, _ = strconv.ParseUint(strings.TrimPrefix(key, prefix), 16, 64)
		}
		s.pages = append(s.pages, slices.Clone(saved[key]))
		for page := saved[key]; len(page) >= 8; page = page[8:] {
			s.hashes[binary.BigEndian.Uint64(page)] = struct{}{}
		}
	}
	s.dirty = len(s.pages)
	return s
}

// add remembers a key, and reports whether it is new.
func (s *duplicateFilter) add(key string) bool {
	h := fnv.New64a()
	_, _ = h.Write([]byte(key))
	hash := h.Sum64()
	if _, ok := s.hashes[hash]; ok {
		return false
	}
	s.hashes[hash] = struct{}{}
	if len(s.pages) == 0 || len(s.pages[len(s.pages)-1]) >= 8*hashesPerPage {
		s.pages = append(s.pages, make([]byte, 0, 8*hashesPerPage))
	}
	last := len(s.pages) - 1
	s.pages[last] = binary.BigEndian.AppendUint64(s.pages[last], hash)
	s.dirty = min(s.dirty, last)
	return true
}

// checkpoints returns the changes since the last call, and drops old pages.
// Pages only grow, so the slices stay valid.
func (s *duplicateFilter) checkpoints() []record.Checkpoint {
	key := func(i int) string { return fmt.Sprintf("%s%016x", s.prefix, s.first+uint64(i)) }
	var changes []record.Checkpoint
	for i := s.dirty; i < len(s.pages); i++ {
		changes = append(changes, record.Checkpoint{Key: key(i), Value: s.pages[i]})
	}
	for len(s.pages) > maxPages {
		for page := s.pages[0]; len(page) >= 8; page = page[8:] {
			delete(s.hashes, binary.BigEndian.Uint64(page))
		}
		changes = append(changes, record.Checkpoint{Key: key(0)})
		s.pages = s.pages[1:]
		s.first++
	}
	s.dirty = len(s.pages)
	return changes
}
