package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/folder"
	"github.com/logkarp/logkarp/sinks/event"
)

// ErrTemporary says that a temporary store has no place to keep something.
var ErrTemporary = errors.New("there is no state folder")

// A rejection is one line of rejected.jsonl.
type rejection struct {
	Time  time.Time       `json:"time"`
	Sink  string          `json:"sink"`
	Reply string          `json:"reply"`
	Event json.RawMessage `json:"event"`
}

// RejectedPath returns the path of rejected.jsonl.
func (s *Store) RejectedPath() string { return filepath.Join(s.dir, RejectedName) }

// Reject appends an event that a receiver refuses to rejected.jsonl, with the
// reply, and returns that file's path.
func (s *Store) Reject(sink string, encoded []byte, reply string) (path string, err error) {
	if s.dir == "" {
		return "", ErrTemporary
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	entry := rejection{Time: time.Now().UTC().Truncate(time.Millisecond), Sink: sink, Reply: reply, Event: encoded}
	if err := encoder.Encode(entry); err != nil {
		return "", err
	}
	s.rejecting.Lock()
	defer s.rejecting.Unlock()
	file, err := os.OpenFile(s.RejectedPath(), os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return "", err
	}
	err = s.appendRejection(file, line.Bytes())
	return s.RejectedPath(), errors.Join(err, file.Close())
}

func (s *Store) appendRejection(file *os.File, line []byte) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Size() == 0 {
		folder.Sync(s.dir) // The file may be new.
	} else if !endsLine(file, info.Size()) {
		// A crash or an editor has left the last line open.
		line = append([]byte{'\n'}, line...)
	}
	if _, err := file.Write(line); err != nil {
		_ = file.Truncate(info.Size()) // No torn line is left, if that can be helped.
		return err
	}
	return file.Sync()
}

func endsLine(file *os.File, size int64) bool {
	var last [1]byte
	_, err := file.ReadAt(last[:], size-1)
	return err == nil && last[0] == '\n'
}

// findRejection returns the entry that ends a line, or a nil event. Before it
// may stand what a crash has left of another, or an editor's byte-order mark.
func findRejection(line []byte) (start int, sink string, encoded []byte) {
	const maxTries = 8 // Each try reads the rest of the line.
	start = len(line) - len(bytes.TrimLeft(line, "\x00\ufeff"))
	for range maxTries {
		sink, encoded = parseRejection(line[start:])
		if encoded != nil {
			return start, sink, encoded
		}
		next := bytes.Index(line[start+1:], []byte(`{"time":`))
		if next < 0 {
			break
		}
		start += 1 + next
	}
	return 0, "", nil
}

// parseRejection returns a nil event unless text is a whole entry.
func parseRejection(text []byte) (sink string, encoded []byte) {
	var entry struct {
		Sink  string          `json:"sink"`
		Event json.RawMessage `json:"event"`
	}
	if json.Unmarshal(text, &entry) != nil || entry.Sink == "" {
		return "", nil
	}
	var decoded event.Event
	if json.Unmarshal(entry.Event, &decoded) != nil || decoded.ID == "" {
		return "", nil
	}
	// Sinks look for the id at the start. An editor may have moved it.
	if !bytes.HasPrefix(entry.Event, []byte(`{"id":"`)) || !utf8.Valid(entry.Event) {
		return entry.Sink, decoded.AppendJSON(nil)
	}
	return entry.Sink, entry.Event
}
