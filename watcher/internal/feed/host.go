package feed

import (
	"log/slog"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Host takes the batches of all sources, and keeps their positions and counts
// through reloads. Its methods may be called from any goroutine.
type Host struct {
	Log *slog.Logger
	// Batches leads to the receiver. A feed uses Send instead.
	Batches chan record.Batch
	// Reread says that the saved positions were lost, so that a source which would
	// start at its end starts at its beginning. It holds for the first sources only.
	Reread bool
	Pauses Pauses

	mu       sync.Mutex
	saved    map[string][]byte
	counters map[string]*Counters
}

// Counters describe one source since the watcher was made.
type Counters struct {
	Rotations, Gaps, Refused atomic.Uint64

	trouble atomic.Pointer[string]
	// gapLogged says when each kind of gap was last logged. The host's mutex guards it.
	gapLogged map[string]time.Time
}

// Trouble returns why the source cannot be read at the moment, or "".
func (c *Counters) Trouble() string {
	if trouble := c.trouble.Load(); trouble != nil {
		return *trouble
	}
	return ""
}

// ForgetTrouble clears the trouble of a feed that has been stopped, and logs nothing.
func (c *Counters) ForgetTrouble() { c.trouble.Store(nil) }

// NewHost returns a host that knows the checkpoints of earlier runs.
func NewHost(log *slog.Logger, saved map[string][]byte) *Host {
	h := &Host{
		Log: log, Batches: make(chan record.Batch), Pauses: Pauses{Long: frame.LongPause, Overdue: frame.OverduePause},
		saved: map[string][]byte{}, counters: map[string]*Counters{},
	}
	maps.Copy(h.saved, saved)
	return h
}

// Send hands a batch to the receiver. It waits even for a feed that was told to
// stop, because whoever stops one also drains it.
func (h *Host) Send(b record.Batch) {
	h.Remember(b)
	h.Batches <- b
}

// Remember notes a batch's checkpoints, for the feed that a reload makes next.
func (h *Host) Remember(b record.Batch) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range b.Checkpoints {
		if c.Value == nil {
			delete(h.saved, c.Key)
		} else {
			h.saved[c.Key] = c.Value
		}
	}
}

// Recall returns the latest checkpoints whose keys start with prefix.
func (h *Host) Recall(prefix string) map[string][]byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	found := maps.Clone(h.saved)
	maps.DeleteFunc(found, func(key string, _ []byte) bool { return !strings.HasPrefix(key, prefix) })
	return found
}

// Take is Recall for a reader that outlasts all reloads. The host forgets those checkpoints.
func (h *Host) Take(prefix string) map[string][]byte {
	found := h.Recall(prefix)
	h.mu.Lock()
	defer h.mu.Unlock()
	for key := range found {
		delete(h.saved, key)
	}
	return found
}

// Counters returns the counters of the source with that name.
func (h *Host) Counters(source string) *Counters {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.counters[source] == nil {
		h.counters[source] = &Counters{gapLogged: map[string]time.Time{}}
	}
	return h.counters[source]
}

// Report notes a source's trouble, or with "" its end. It logs each change.
func (h *Host) Report(source, trouble string) {
	var was string
	if previous := h.Counters(source).trouble.Swap(&trouble); previous != nil {
		was = *previous
	}
	switch {
	case trouble == was:
	case trouble != "":
		h.Log.Warn("cannot read the source; will keep trying", "source", source, "error", trouble)
	default:
		h.Log.Info("the source can be read again", "source", source)
	}
}

// Gap counts a loss of records. It logs each reason at most every 10 s, with the
// details as for [slog.Logger.Warn].
func (h *Host) Gap(source, reason string, details ...any) {
	c := h.Counters(source)
	h.mu.Lock()
	due := time.Since(c.gapLogged[reason]) > 10*time.Second
	if due {
		c.gapLogged[reason] = time.Now()
	}
	h.mu.Unlock()
	if due {
		h.Log.With("source", source).Warn("gap: "+reason, details...)
	}
	c.Gaps.Add(1)
}
