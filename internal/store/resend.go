package store

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/logkarp/logkarp/internal/folder"
)

// maxRejectionSize bounds the memory that one line of rejected.jsonl may take.
// A longer one counts as unreadable.
const maxRejectionSize = 32 << 20

// Resent counts what [Store.Resend] has done.
type Resent struct {
	Queued int `json:"queued"`
	// Left is the sink's events that were not queued, and are still in the file.
	Left int `json:"left"`
	// Unreadable is the lines that hold no whole entry. They stay too.
	Unreadable int `json:"unreadable"`
}

// Resend passes a sink's rejected events to queue, in order and in batches of
// about batchSize bytes, until queue returns false. True means that the batch
// is committed. Only then are those events taken out of rejected.jsonl, so a
// crash can repeat an event but not lose it. Events may be rejected meanwhile.
func (s *Store) Resend(sink string, batchSize int, queue func(events [][]byte) bool) (Resent, error) {
	if !s.resending.TryLock() {
		return Resent{}, errors.New("another resend is under way: try again when it has ended")
	}
	defer s.resending.Unlock()
	old, info, err := s.openRejected()
	if errors.Is(err, fs.ErrNotExist) {
		return Resent{}, nil
	}
	if err != nil {
		return Resent{}, err
	}
	defer old.Close()
	replacement, err := createLike(s.RejectedPath()+".new", info)
	if err != nil {
		return Resent{}, err
	}
	defer replacement.Close()
	defer func() { _ = os.Remove(replacement.Name()) }() // It is gone if all went well.

	filter := rejectedFilter{sink: sink, batchSize: batchSize, queue: queue, kept: bufio.NewWriter(replacement)}
	err = filter.run(io.LimitReader(old, info.Size()))
	if err == nil && filter.counts.Queued > 0 {
		err = s.replaceRejected(old, replacement)
	}
	return filter.counts, err
}

// openRejected also returns the file's size at a moment between two entries.
func (s *Store) openRejected() (*os.File, fs.FileInfo, error) {
	s.rejecting.Lock()
	defer s.rejecting.Unlock()
	file, err := os.Open(s.RejectedPath())
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	return file, info, nil
}

// createLike makes a file with another's owner, so that root leaves nothing
// that the daemon's user cannot write.
func createLike(path string, model fs.FileInfo) (*os.File, error) {
	_ = os.Remove(path) // A crash may have left it.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	owner, ok := model.Sys().(*syscall.Stat_t)
	if ok && os.Geteuid() == 0 {
		if err := file.Chown(int(owner.Uid), int(owner.Gid)); err != nil {
			return nil, errors.Join(err, file.Close())
		}
	}
	return file, nil
}

// replaceRejected adds what has been appended to the old file since it was
// read, and puts the replacement in its place.
func (s *Store) replaceRejected(old, replacement *os.File) error {
	s.rejecting.Lock()
	defer s.rejecting.Unlock()
	opened, err := old.Stat()
	if err != nil {
		return err
	}
	current, err := os.Stat(s.RejectedPath())
	if err != nil || !os.SameFile(opened, current) {
		return errors.New("the file was replaced or deleted meanwhile, and is left as it is")
	}
	if _, err := io.Copy(replacement, old); err != nil {
		return err
	}
	if err := replacement.Sync(); err != nil {
		return err
	}
	if err := os.Rename(replacement.Name(), s.RejectedPath()); err != nil {
		return err
	}
	folder.Sync(s.dir)
	return nil
}

// A rejectedFilter sends each line of rejected.jsonl either to the queue or to
// the file's replacement.
type rejectedFilter struct {
	sink      string
	batchSize int
	queue     func(events [][]byte) bool
	// kept remembers an error until it is flushed.
	kept *bufio.Writer

	// events is the batch so far, and lines is their entries, which are kept if it is not taken.
	events [][]byte
	lines  []byte
	// stopped is set once queue has returned false.
	stopped bool
	counts  Resent
}

func (f *rejectedFilter) run(file io.Reader) error {
	reader := bufio.NewReaderSize(file, 64<<10)
	var line []byte
	tooLong := false
	for {
		piece, err := reader.ReadSlice('\n')
		line = append(line, piece...)
		if errors.Is(err, bufio.ErrBufferFull) {
			if len(line) > maxRejectionSize {
				f.keep(line)
				line = line[:0]
				tooLong = true
			}
			continue
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if tooLong {
			f.keep(line)
			f.counts.Unreadable++
		} else {
			f.take(line)
		}
		if err != nil {
			f.flush()
			return f.kept.Flush()
		}
		line = line[:0]
		tooLong = false
	}
}

func (f *rejectedFilter) keep(text []byte) { _, _ = f.kept.Write(text) }

func (f *rejectedFilter) take(line []byte) {
	if len(bytes.TrimSpace(line)) == 0 {
		return
	}
	if !bytes.HasSuffix(line, []byte("\n")) {
		line = append(line, '\n')
	}
	start, sink, event := findRejection(line)
	if event == nil {
		f.keep(line)
		f.counts.Unreadable++
		return
	}
	torn := bytes.Trim(line[:start], "\x00\ufeff \t")
	if len(torn) > 0 {
		f.keep(torn)
		f.keep([]byte("\n"))
		f.counts.Unreadable++
	}
	line = line[start:]
	switch {
	case sink != f.sink:
		f.keep(line)
	case f.stopped:
		f.keep(line)
		f.counts.Left++
	default:
		f.lines = append(f.lines, line...)
		f.events = append(f.events, event)
		if len(f.lines) >= f.batchSize {
			f.flush()
		}
	}
}

func (f *rejectedFilter) flush() {
	if len(f.events) == 0 {
		return
	}
	if f.queue(f.events) {
		f.counts.Queued += len(f.events)
	} else {
		f.stopped = true
		f.keep(f.lines)
		f.counts.Left += len(f.events)
	}
	f.lines = f.lines[:0]
	f.events = nil
}
