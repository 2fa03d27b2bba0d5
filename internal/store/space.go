package store

import (
	"os"
	"syscall"

	"go.etcd.io/bbolt"
)

const (
	// maxMapped bounds how much of the database counts as this process's memory.
	maxMapped = 8 << 20
	// maxSlack is how large the file may stay once its events are delivered.
	maxSlack = 16 << 20
)

// noteMapped counts reads through the memory map. Now and then it unmaps the pages,
// which stay in the page cache, so that a long queue does not look like a leak.
func (s *Store) noteMapped(tx *bbolt.Tx, size int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mappedBytes += int64(size)
	if s.mappedBytes > maxMapped {
		s.mappedBytes = 0
		// The map cannot move during a transaction. A failure costs only memory.
		_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), syscall.MADV_DONTNEED)
	}
}

// Compact gives the space of delivered events back to the file system, if that
// is worth it. bbolt reuses such space, but never returns it. Only the
// committing goroutine may call it.
func (s *Store) Compact() error {
	if s.dir == "" {
		return nil
	}
	var waiting int64
	for _, q := range s.Queues() {
		waiting += q.Bytes
	}
	info, err := os.Stat(s.path())
	if err != nil || waiting > maxSlack/4 || info.Size() < maxSlack+2*s.compactedSize {
		return err
	}
	s.swap.Lock()
	defer s.swap.Unlock()
	old := s.db
	s.compactedSize = info.Size() // A failure is not retried until the file has grown.
	if err := s.replace(func(db *bbolt.DB) error { return bbolt.Compact(db, old, maxSlack) }); err != nil {
		return err
	}
	info, err = os.Stat(s.path())
	if err == nil {
		s.compactedSize = info.Size()
	}
	return err
}
