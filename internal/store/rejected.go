package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"
)

// ErrTemporary says that a temporary store has no place to keep something.
var ErrTemporary = errors.New("there is no state folder")

// Reject appends an event that a receiver refuses for good to rejected.jsonl,
// with the reply, and returns that file's path.
func (s *Store) Reject(sink string, event []byte, reply string) (path string, err error) {
	if s.dir == "" {
		return "", ErrTemporary
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(struct {
		Time  time.Time       `json:"time"`
		Sink  string          `json:"sink"`
		Reply string          `json:"reply"`
		Event json.RawMessage `json:"event"`
	}{time.Now().UTC().Truncate(time.Millisecond), sink, reply, event}); err != nil {
		return "", err
	}
	s.rejecting.Lock()
	defer s.rejecting.Unlock()
	path = filepath.Join(s.dir, RejectedName)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return "", err
	}
	info, err := file.Stat()
	if err == nil {
		if _, err = file.Write(line.Bytes()); err != nil {
			_ = file.Truncate(info.Size()) // leave no torn line, if that can be done
		}
	}
	return path, errors.Join(err, file.Sync(), file.Close())
}
