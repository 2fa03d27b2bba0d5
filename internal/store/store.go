// Package store keeps what must survive a crash: positions, rule state, and the
// events that sinks have not taken yet. One [Store.Commit] changes all of them
// at once, or none. docs/reliability.md describes the format.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"go.etcd.io/bbolt"

	"github.com/logkarp/logkarp/internal/folder"
)

// Version is the format that this release writes.
const Version = 1

// Names of files in the state folder.
const (
	FileName     = "state.db"
	RejectedName = "rejected.jsonl"
	lockName     = "lock"
)

// Names in the database.
const (
	metaBucket   = "meta"
	versionKey   = "version"
	stateBucket  = "state"
	queuesBucket = "queues"
)

// A Store is safe for concurrent use, with one goroutine committing.
type Store struct {
	// dir is empty if nothing outlives the process.
	dir  string
	lock *os.File

	// rejecting is held while rejected.jsonl changes.
	rejecting sync.Mutex
	// resending is held for the length of a resend.
	resending sync.Mutex

	// swap is held for writing while db is replaced.
	swap sync.RWMutex
	db   *bbolt.DB
	// compactedSize is the size of the file after the last Compact.
	compactedSize int64

	mu     sync.Mutex
	queues map[string]Queue
	// mappedBytes counts what was read through the memory map since it was last released.
	mappedBytes int64
}

// Opened is what a store held when it was opened.
type Opened struct {
	State map[string][]byte
	// SetAside is where a damaged database was moved to, and Damage is why. The
	// store has started empty.
	SetAside string
	Damage   error
}

// Open locks and opens a state folder, and creates it if need be.
func Open(dir string) (*Store, Opened, error) {
	if err := folder.Make(dir, 0o700); err != nil {
		return nil, Opened{}, fmt.Errorf("cannot create the state folder: %w", err)
	}
	makePrivateIfEmpty(dir)
	lock, err := lockFolder(dir)
	if err != nil {
		return nil, Opened{}, err
	}
	s := &Store{dir: dir, lock: lock}
	var opened Opened
	opened.State, err = s.open()
	if damage, ok := errors.AsType[damageError](err); ok {
		opened.Damage = damage.error
		opened.SetAside = fmt.Sprintf("%s.damaged-%s", s.path(), time.Now().UTC().Format("20060102T150405.000"))
		err = os.Rename(s.path(), opened.SetAside)
		if err == nil {
			opened.State, err = s.open()
		}
	}
	if err != nil {
		return nil, Opened{}, errors.Join(err, lock.Close())
	}
	return s, opened, nil
}

// makePrivateIfEmpty leaves a folder that has other uses as it is. The files are
// private anyway.
func makePrivateIfEmpty(dir string) {
	entries, err := os.ReadDir(dir)
	if err != nil || len(entries) > 0 {
		return
	}
	info, err := os.Stat(dir)
	if err == nil && info.Mode()&fs.ModeSticky == 0 {
		_ = os.Chmod(dir, 0o700)
	}
}

// OpenExisting locks and opens a state that a daemon has left. It neither makes
// one nor sets a damaged one aside, because the daemon has to know of either.
func OpenExisting(dir string) (*Store, error) {
	s := &Store{dir: dir}
	_, err := os.Stat(s.path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("logkarp has never run with the state folder %s (see --config and --state-dir)", dir)
	}
	if err != nil {
		return nil, err
	}
	s.lock, err = lockFolder(dir)
	if err != nil {
		return nil, err
	}
	if _, err := s.open(); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot open %s: %w", s.path(), err), s.lock.Close())
	}
	return s, nil
}

// Temporary returns a store that leaves nothing behind.
func Temporary() (*Store, error) {
	file, err := os.CreateTemp("", "logkarp-")
	if err != nil {
		return nil, fmt.Errorf("cannot create a temporary queue (set TMPDIR, or give --state-dir): %w", err)
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	db, err := bbolt.Open(file.Name(), 0o600, &bbolt.Options{
		NoSync: true, NoGrowSync: true, OpenFile: func(string, int, fs.FileMode) (*os.File, error) { return file, nil },
	})
	if err != nil {
		return nil, err
	}
	return &Store{db: db, queues: map[string]Queue{}}, db.Update(initialize)
}

func (s *Store) path() string { return filepath.Join(s.dir, FileName) }

// Files returns the paths that the store writes log text to.
func (s *Store) Files() []string {
	if s.dir == "" {
		return nil
	}
	return []string{s.path(), s.path() + ".new", s.RejectedPath(), s.RejectedPath() + ".new"}
}

// Close releases the folder.
func (s *Store) Close() error {
	err := s.db.Close()
	if s.lock != nil {
		err = errors.Join(err, s.lock.Close())
	}
	return err
}
