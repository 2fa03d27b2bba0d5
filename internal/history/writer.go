package history

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"
)

const (
	// maxWaitingSize bounds the events that wait for a slow disk. It is a few full commits.
	maxWaitingSize = 16 << 20
	// retryDelay is the wait after a segment could not be removed.
	retryDelay = time.Minute
	// calmPeriod is how long there must be no trouble for the next to be logged again.
	calmPeriod = 10 * time.Minute
)

// Stats say what trouble a [Writer] has had.
type Stats struct {
	// Dropped counts the events that could not be written.
	Dropped       uint64    `json:"dropped"`
	LastError     string    `json:"last_error,omitempty"`
	LastErrorTime time.Time `json:"last_error_time,omitzero"`
}

// A Writer appends to a history, on a goroutine of its own. It is safe for
// concurrent use, and only Close waits for the disk.
type Writer struct {
	log    *slog.Logger
	chunks sync.Pool
	// files belongs to the goroutine.
	files segmentFiles
	// wake is signalled when there are batches or new limits.
	wake       chan struct{}
	stop, done chan struct{}

	mu     sync.Mutex
	limits Limits
	// waiting has the oldest first.
	waiting     []*Batch
	waitingSize int
	stats       Stats
}

// NewWriter starts the one writer of a state folder. It creates nothing before the
// first event, and has to be closed.
func NewWriter(stateDir string, limits Limits, log *slog.Logger) *Writer {
	w := newWriter(stateDir, limits, log)
	go w.run()
	return w
}

func newWriter(stateDir string, limits Limits, log *slog.Logger) *Writer {
	return &Writer{
		log: log, limits: limits, files: segmentFiles{dir: Dir(stateDir), reserve: diskReserve},
		wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}),
	}
}

// SetLimits has other limits applied soon, also to what is there.
func (w *Writer) SetLimits(limits Limits) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.limits = limits
	w.signal()
}

// NewBatch returns an empty batch, for one goroutine to fill.
func (w *Writer) NewBatch() *Batch { return &Batch{pool: &w.chunks} }

// Write takes over a batch. If too much is waiting, the oldest of that is dropped.
func (w *Writer) Write(b *Batch) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for len(w.waiting) > 0 && w.waitingSize+b.size > maxWaitingSize {
		oldest := w.takeOldest()
		w.noteTrouble(oldest.events, errors.New("the disk is too slow"))
		oldest.release()
	}
	w.waiting = append(w.waiting, b)
	w.waitingSize += b.size
	w.signal()
}

// Stats returns the counts since the start.
func (w *Writer) Stats() Stats {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.stats
}

// Close writes what is waiting, and ends the goroutine. If ctx ends first, it
// leaves the goroutine to the end of the process.
func (w *Writer) Close(ctx context.Context) {
	close(w.stop)
	select {
	case <-w.done:
	case <-ctx.Done():
		w.log.Warn("the disk is too slow, so the last events may be missing from the history")
	}
}

func (w *Writer) signal() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *Writer) run() {
	defer close(w.done)
	w.report(0, w.files.use(w.currentLimits(), time.Now()))
	for {
		select {
		case <-w.wake:
			w.catchUp()
		case <-w.expire():
		case <-w.stop:
			w.catchUp()
			return
		}
	}
}

// expire removes what is too old. The channel yields when that is next due, if ever.
func (w *Writer) expire() <-chan time.Time {
	if err := w.files.trim(0, time.Now()); err != nil {
		w.report(0, err)
		return time.After(retryDelay)
	}
	deadline := w.files.deadline()
	if deadline.IsZero() {
		return nil
	}
	return time.After(time.Until(deadline))
}

// catchUp applies new limits, and writes until nothing is waiting.
func (w *Writer) catchUp() {
	for {
		limits := w.currentLimits()
		if limits != w.files.limits {
			w.report(0, w.files.use(limits, time.Now()))
		}
		w.mu.Lock()
		b := w.takeOldest()
		w.mu.Unlock()
		if b == nil {
			return
		}
		w.writeBatch(b)
		b.release()
	}
}

func (w *Writer) writeBatch(b *Batch) {
	if w.files.limits.KeepsNone() {
		return
	}
	following := b.size
	for _, chunk := range b.chunks {
		following -= len(*chunk)
		// What the rest of the batch would push out at once is not worth writing.
		if int64(following) < w.files.limits.MaxSize {
			w.report(w.files.write(*chunk, time.Now()))
		}
	}
}

func (w *Writer) currentLimits() Limits {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.limits
}

// takeOldest returns nil if no batch is waiting. The caller holds mu.
func (w *Writer) takeOldest() *Batch {
	if len(w.waiting) == 0 {
		return nil
	}
	b := w.waiting[0]
	w.waiting[0] = nil
	w.waiting = w.waiting[1:]
	w.waitingSize -= b.size
	return b
}

// report notes an outcome, unless err is nil.
func (w *Writer) report(dropped uint64, err error) {
	if err == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.noteTrouble(dropped, err)
}

// noteTrouble logs once for each spell of trouble. The caller holds mu.
func (w *Writer) noteTrouble(dropped uint64, err error) {
	if time.Since(w.stats.LastErrorTime) > calmPeriod {
		w.log.Warn("the history cannot be kept, and may lack events; delivery goes on", "error", err)
	}
	w.stats.Dropped += dropped
	w.stats.LastError = err.Error()
	w.stats.LastErrorTime = time.Now()
}
