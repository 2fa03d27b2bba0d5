package history

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
)

// A Reader reads a history, whether or not a daemon is writing it. It is safe for
// concurrent use. A missing history reads as an empty one. Events come in the
// order in which they were written, which is nearly that of their times. Those
// that are past the age limit are hidden.
type Reader struct {
	// Redact, if not nil, is applied to each event before the filter is.
	// It must be set before the Reader is used.
	Redact func(*event.Event) bool

	dir string
}

// NewReader returns a reader of the history in a state folder.
func NewReader(stateDir string) *Reader { return &Reader{dir: Dir(stateDir)} }

// Each yields the events that f chooses, oldest first, until yield returns false.
func (r *Reader) Each(f Filter, yield func(*event.Event) bool) error {
	_, err := r.After(Position{}, f, yield)
	return err
}

// After is like Each, for the events after p. It returns where to go on. If events
// after p have been removed meanwhile, it starts with the oldest that is left.
func (r *Reader) After(p Position, f Filter, yield func(*event.Event) bool) (Position, error) {
	q, err := r.newQuery(f)
	if err != nil {
		return p, err
	}
	return r.forward(p, func(line []byte) bool { return q.offer(line, yield) })
}

// Newest is like Each, but yields the newest first.
func (r *Reader) Newest(f Filter, yield func(*event.Event) bool) error {
	q, err := r.newQuery(f)
	if err != nil {
		return err
	}
	return r.backward(func(line []byte) bool { return q.offer(line, yield) })
}

// Tally calls add for each event that f chooses, oldest first. It is many times
// quicker than Each.
func (r *Reader) Tally(f Filter, add func(at time.Time, severity, rule, host string)) error {
	q, err := r.newQuery(f)
	if err != nil {
		return err
	}
	_, err = r.forward(Position{}, func(line []byte) bool {
		if s, ok := q.screen(line); ok && q.confirm(line) {
			add(s.time, s.severity, s.rule, s.host)
		}
		return true
	})
	return err
}

// Find returns the event with an id. It returns nil and no error if there is none.
func (r *Reader) Find(id string) (*event.Event, error) {
	q, err := r.newQuery(Filter{})
	if err != nil {
		return nil, err
	}
	var found *event.Event
	err = r.backward(func(line []byte) bool {
		if h, ok := parseHead(line); ok && string(h.id) == id && q.filter.admitsTime(h.time) {
			found = q.decode(line)
		}
		return found == nil
	})
	return found, err
}

// End returns the position after the newest event. If the history cannot be read,
// it returns the zero Position, and After reports the cause.
func (r *Reader) End() Position {
	ids, err := listSegments(r.dir)
	if err != nil || len(ids) == 0 {
		return Position{}
	}
	end := Position{segment: ids[len(ids)-1]}
	lines, err := r.readLines(end, nil)
	if err != nil {
		return Position{}
	}
	end.offset = int64(len(lines))
	return end
}

// HasAfter reports whether anything has been written after p.
func (r *Reader) HasAfter(p Position) (bool, error) {
	found := false
	_, err := r.forward(p, func([]byte) bool {
		found = true
		return false
	})
	return found, err
}

// forward visits the lines after p until visit returns false, and returns the
// position after the last one that it visited.
func (r *Reader) forward(p Position, visit func(line []byte) bool) (Position, error) {
	// A segment is complete before the next is begun. So listing first misses nothing.
	ids, err := listSegments(r.dir)
	if err != nil {
		return p, err
	}
	var lines []byte
	for _, id := range ids {
		if id < p.segment {
			continue
		}
		if id > p.segment {
			p = Position{segment: id}
		}
		lines, err = r.readLines(p, lines)
		if err != nil {
			return p, err
		}
		for line := range bytes.Lines(lines) {
			p.offset += int64(len(line))
			if !visit(trimDamage(line)) {
				return p, nil
			}
		}
	}
	return p, nil
}

// backward visits all lines, the last first, until visit returns false.
func (r *Reader) backward(visit func(line []byte) bool) error {
	ids, err := listSegments(r.dir)
	if err != nil {
		return err
	}
	var lines []byte
	for _, id := range slices.Backward(ids) {
		lines, err = r.readLines(Position{segment: id}, lines)
		if err != nil {
			return err
		}
		for _, line := range slices.Backward(slices.Collect(bytes.Lines(lines))) {
			if !visit(trimDamage(line)) {
				return nil
			}
		}
	}
	return nil
}

// readLines returns the whole lines from p to the end of its segment, in buffer if
// they fit. A segment that has just been removed has none.
func (r *Reader) readLines(p Position, buffer []byte) ([]byte, error) {
	file, err := os.Open(p.segment.path(r.dir))
	if errors.Is(err, fs.ErrNotExist) {
		return buffer[:0], nil
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	size := int(max(0, info.Size()-p.offset))
	buffer = slices.Grow(buffer[:0], size)[:size]
	n, err := file.ReadAt(buffer, p.offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return buffer[:bytes.LastIndexByte(buffer[:n], '\n')+1], nil
}
