package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// lockPatience is how long a daemon that was just killed may take to let go.
const lockPatience = 500 * time.Millisecond

// ErrInUse says that a state folder is locked.
var ErrInUse = errors.New("in use by another logkarp")

// lockFolder returns a file that holds the folder's lock until it is closed.
func lockFolder(dir string) (*os.File, error) {
	lock, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w", err)
	}
	began := time.Now()
	for {
		err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		switch {
		case err == nil:
			return lock, nil
		case !errors.Is(err, syscall.EWOULDBLOCK):
			return nil, errors.Join(fmt.Errorf("cannot lock the state folder %s: %w", dir, err), lock.Close())
		case time.Since(began) > lockPatience:
			return nil, errors.Join(fmt.Errorf("the state folder %s is %w: stop that one, or give this one its own state_dir", dir, ErrInUse), lock.Close())
		}
		time.Sleep(20 * time.Millisecond)
	}
}
