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
	"runtime/debug"
	"strconv"
	"sync"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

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
	dir  string // empty if nothing outlives the process
	lock *os.File

	rejecting sync.Mutex // held while rejected.jsonl changes
	resending sync.Mutex

	swap      sync.RWMutex // held to write while db is replaced
	db        *bbolt.DB
	compacted int64 // the size of the file after the last Compact

	mu      sync.Mutex
	queues  map[string]Queue
	touched int64 // bytes read through the memory map since it was last released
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
	// A folder that has other uses keeps its mode. The files are private anyway.
	if entries, err := os.ReadDir(dir); err == nil && len(entries) == 0 {
		if info, err := os.Stat(dir); err == nil && info.Mode()&fs.ModeSticky == 0 {
			_ = os.Chmod(dir, 0o700)
		}
	}
	lock, err := lockFolder(dir)
	if err != nil {
		return nil, Opened{}, err
	}
	s := &Store{dir: dir, lock: lock}
	var opened Opened
	opened.State, err = s.open()
	if damage, ok := errors.AsType[damageError](err); ok {
		opened.Damage, opened.SetAside = damage.error, fmt.Sprintf("%s.damaged-%s", s.path(), time.Now().UTC().Format("20060102T150405.000"))
		if err = os.Rename(s.path(), opened.SetAside); err == nil {
			opened.State, err = s.open()
		}
	}
	if err != nil {
		return nil, Opened{}, errors.Join(err, lock.Close())
	}
	return s, opened, nil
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

// ErrInUse says that a state folder is locked.
var ErrInUse = errors.New("in use by another logkarp")

func lockFolder(dir string) (*os.File, error) {
	lock, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w", err)
	}
	// A daemon that was just killed may take a moment to let go.
	for began := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		if err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err == nil {
			return lock, nil
		}
		if !errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, errors.Join(fmt.Errorf("cannot lock the state folder %s: %w", dir, err), lock.Close())
		}
		if time.Since(began) > 500*time.Millisecond {
			return nil, errors.Join(fmt.Errorf("the state folder %s is %w: stop that one, or give this one its own state_dir", dir, ErrInUse), lock.Close())
		}
	}
}

// A damageError says that the database cannot be trusted.
type damageError struct{ error }

func (s *Store) open() (map[string][]byte, error) {
	_ = os.Remove(s.path() + ".new") // left by a crash, if it is there
	info, err := os.Stat(s.path())
	switch {
	case errors.Is(err, fs.ErrNotExist):
		s.queues = map[string]Queue{}
		return map[string][]byte{}, s.replace(func(db *bbolt.DB) error { return db.Update(initialize) })
	case err != nil:
		return nil, err
	case info.Size() == 0:
		return nil, damageError{errors.New("the file is empty")}
	}
	// Read first without the right to write, so that a newer format stays untouched.
	var state map[string][]byte
	if err := guard(func() error {
		db, err := bbolt.Open(s.path(), 0o600, &bbolt.Options{ReadOnly: true, PreLoadFreelist: true, Timeout: time.Second})
		if err != nil {
			return err
		}
		defer func() { _ = db.Close() }() // it was only read
		return db.View(func(tx *bbolt.Tx) (err error) {
			state, err = s.load(tx, info.Size())
			return err
		})
	}); err != nil {
		return nil, err
	}
	if info.Mode().Perm()&0o077 != 0 {
		if err := os.Chmod(s.path(), 0o600); err != nil {
			return nil, err
		}
	}
	s.db, err = openDB(s.path())
	return state, err
}

func openDB(path string) (*bbolt.DB, error) {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second, FreelistType: bbolt.FreelistMapType, NoStatistics: true})
	if err == nil {
		db.AllocSize = 4 << 20 // the default would put 16 MiB beyond each use
	}
	return db, err
}

// guard turns the ways in which bbolt meets a damaged file into a damageError.
// An error of the system, such as a lack of rights or of memory, is no damage.
func guard(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if problem := recover(); problem != nil {
			err = damageError{fmt.Errorf("%v", problem)}
		}
	}()
	err = read()
	_, fromSystem := errors.AsType[syscall.Errno](err)
	_, newer := errors.AsType[newerError](err)
	if err == nil || fromSystem || newer || errors.Is(err, bolterrors.ErrTimeout) {
		return err
	}
	return damageError{err}
}

type newerError struct {
	path    string
	version int
}

func (e newerError) Error() string {
	return fmt.Sprintf("%s has format version %d, from a newer logkarp; this one reads up to version %d: upgrade, or use another state_dir",
		e.path, e.version, Version)
}

func initialize(tx *bbolt.Tx) error {
	for _, name := range []string{metaBucket, stateBucket, queuesBucket} {
		if _, err := tx.CreateBucket([]byte(name)); err != nil {
			return err
		}
	}
	return tx.Bucket([]byte(metaBucket)).Put([]byte(versionKey), []byte(strconv.Itoa(Version)))
}

// load checks all of a database, and returns its state.
func (s *Store) load(tx *bbolt.Tx, fileSize int64) (map[string][]byte, error) {
	if tx.Size() > fileSize {
		return nil, errors.New("the file is cut short")
	}
	meta := tx.Bucket([]byte(metaBucket))
	if meta == nil {
		return nil, errors.New("it has no format version")
	}
	if version, err := strconv.Atoi(string(meta.Get([]byte(versionKey)))); err != nil || version < 1 {
		return nil, errors.New("it has no format version")
	} else if version > Version {
		return nil, newerError{s.path(), version}
	}
	state := map[string][]byte{}
	if err := tx.Bucket([]byte(stateBucket)).ForEach(func(key, sealed []byte) error {
		value, err := unseal(key, sealed)
		state[string(key)] = append([]byte{}, value...)
		return err
	}); err != nil {
		return nil, err
	}
	s.queues = map[string]Queue{}
	all := tx.Bucket([]byte(queuesBucket))
	return state, all.ForEachBucket(func(name []byte) (err error) {
		s.queues[string(name)], err = s.loadQueue(all.Bucket(name))
		return err
	})
}

// replace makes a new database, by temporary file, sync and rename. It stays
// open through the rename, so that nothing can fail once the old one is gone.
func (s *Store) replace(fill func(*bbolt.DB) error) error {
	temporary := s.path() + ".new"
	db, err := openDB(temporary)
	if err == nil {
		if err = fill(db); err == nil {
			err = os.Rename(temporary, s.path())
		}
		if err != nil {
			_ = db.Close()
		}
	}
	if err != nil {
		_ = os.Remove(temporary)
		return fmt.Errorf("cannot write %s: %w", s.path(), err)
	}
	folder.Sync(s.dir)
	if s.db != nil {
		_ = s.db.Close() // its file is gone
	}
	s.db = db
	return nil
}

// Close releases the folder.
func (s *Store) Close() error {
	err := s.db.Close()
	if s.lock != nil {
		err = errors.Join(err, s.lock.Close())
	}
	return err
}
