package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"strconv"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/logkarp/logkarp/internal/folder"
)

// A damageError says that the database cannot be trusted.
type damageError struct{ error }

// open opens or makes the database, and returns its state.
func (s *Store) open() (map[string][]byte, error) {
	_ = os.Remove(s.path() + ".new") // A crash may have left it.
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
	state, err := s.readAll(info.Size())
	if err != nil {
		return nil, err
	}
	if info.Mode().Perm()&0o077 != 0 {
		if err := os.Chmod(s.path(), 0o600); err != nil {
			return nil, err
		}
	}
	s.db, err = openDatabase(s.path())
	return state, err
}

// readAll loads the database without the right to write, so that a newer format
// stays untouched.
func (s *Store) readAll(fileSize int64) (state map[string][]byte, err error) {
	err = detectDamage(func() error {
		db, err := bbolt.Open(s.path(), 0o600, &bbolt.Options{ReadOnly: true, PreLoadFreelist: true, Timeout: time.Second})
		if err != nil {
			return err
		}
		defer func() { _ = db.Close() }() // It was only read.
		return db.View(func(tx *bbolt.Tx) (err error) {
			state, err = s.load(tx, fileSize)
			return err
		})
	})
	return state, err
}

const (
	// initialMapping is the address space that is set aside for the file. Each
	// time that bbolt has to map more, it copies all that the transaction holds.
	initialMapping = 64 << 20
	// maxGrowth is the most by which the file grows beyond what a commit needs.
	maxGrowth = 4 << 20
)

func openDatabase(path string) (*bbolt.DB, error) {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{
		Timeout: time.Second, FreelistType: bbolt.FreelistMapType, NoStatistics: true, InitialMmapSize: initialMapping,
	})
	if err == nil {
		db.AllocSize = 0 // Each Commit sets it to suit the file.
	}
	return db, err
}

// detectDamage turns the ways in which bbolt meets a damaged file into a damageError.
// An error of the system, such as a lack of rights or of memory, is no damage.
func detectDamage(read func() error) (err error) {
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

// A newerError says that a later release has written the database.
type newerError struct {
	path    string
	version int
}

func (e newerError) Error() string {
	return fmt.Sprintf("%s has format version %d, from a newer logkarp; this one reads up to version %d: upgrade, or use another state_dir",
		e.path, e.version, Version)
}

// initialize fills a new database.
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
	version, err := strconv.Atoi(string(meta.Get([]byte(versionKey))))
	if err != nil || version < 1 {
		return nil, errors.New("it has no format version")
	}
	if version > Version {
		return nil, newerError{s.path(), version}
	}
	state := map[string][]byte{}
	err = tx.Bucket([]byte(stateBucket)).ForEach(func(key, stored []byte) error {
		value, err := verifyChecksum(key, stored)
		state[string(key)] = append([]byte{}, value...)
		return err
	})
	if err != nil {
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
	db, err := openDatabase(temporary)
	if err == nil {
		err = fill(db)
		if err == nil {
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
		_ = s.db.Close() // Its file is gone.
	}
	s.db = db
	return nil
}
