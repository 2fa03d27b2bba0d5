package history

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
)

// sizeOnDisk also checks that only the owner can read the segments.
func (r *rig) sizeOnDisk() (size int64) {
	ids, err := listSegments(r.dir)
	testenv.Check(r, err)
	for _, id := range ids {
		info, err := os.Stat(id.path(r.dir))
		if err != nil {
			continue // A writer has just removed it.
		}
		if info.Mode().Perm() != 0o600 {
			r.Errorf("%s has the mode %v", id.name(), info.Mode())
		}
		size += info.Size()
	}
	return size
}

func batchOf(w *Writer, id string, padding int) *Batch {
	b := w.NewBatch()
	b.Add((&event.Event{ID: id, Time: time.Now(), Line: strings.Repeat("x", padding)}).AppendJSON(nil))
	return b
}

func TestTheNewestEventsAreKeptWithinTheSizeLimit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	limits := Limits{MaxAge: time.Hour, MaxSize: 32 << 10}
	r := newRig(t, limits)
	w := newWriter(r.stateDir, limits, slog.New(slog.DiscardHandler))
	var all []string
	for round := range 20 {
		b := w.NewBatch()
		events := 1 + random.IntN(20)
		if round%10 == 5 {
			events = 1000 // This takes several chunks.
		}
		for range events {
			id := fmt.Sprint(len(all))
			all = append(all, id)
			b.Add((&event.Event{ID: id, Time: r.now, Line: strings.Repeat("x", random.IntN(2500))}).AppendJSON(nil))
		}
		w.Write(b)
		w.catchUp()
		size := r.sizeOnDisk()
		kept := r.ids(Filter{})
		isSuffix := strings.HasSuffix(" "+strings.Join(all, " "), " "+kept)
		if !isSuffix || size > limits.MaxSize || round >= 5 && size < limits.MaxSize*7/8 {
			t.Fatalf("of %d events, it keeps %d bytes: %s", len(all), size, kept)
		}
	}
}

func TestASegmentGoesWhenItsLastEventIsTooOld(t *testing.T) {
	r := newRig(t, roomy())
	start := r.now
	r.writeIDs("a")
	r.now = start.Add(time.Minute)
	r.writeIDs("b")
	r.now = start.Add(30 * time.Minute)
	r.writeIDs("c")
	for _, c := range []struct {
		after time.Duration
		want  string
	}{{60 * time.Minute, "a b c"}, {61 * time.Minute, "c"}, {90 * time.Minute, ""}} {
		testenv.Check(t, r.files.trim(0, start.Add(c.after)))
		if got := r.ids(Filter{}); got != c.want {
			t.Errorf("after %v: got %q, want %q", c.after, got, c.want)
		}
	}
}

func TestAnIdleWriterAppliesNewLimits(t *testing.T) {
	for _, limits := range []Limits{{MaxAge: 20 * time.Millisecond, MaxSize: 1 << 20}, {MaxAge: time.Hour, MaxSize: 10}, {MaxSize: 1 << 20}} {
		r := newRig(t, roomy())
		r.writeIDs("a")
		w := NewWriter(r.stateDir, roomy(), slog.New(slog.DiscardHandler))
		w.SetLimits(limits)
		testenv.Eventually(t, "the segment is removed", func() bool { return r.sizeOnDisk() == 0 })
		w.Close(t.Context())
	}
}

func TestTroubleDropsEventsAndIsLoggedOnce(t *testing.T) {
	for cause, c := range map[string]struct {
		maxSize int64
		reserve uint64
		padding int
		dropped uint64
		kept    string
	}{
		"too slow":                 {maxSize: 32 << 20, padding: maxWaitingSize / 2, dropped: 2, kept: "c"},
		"nearly full":              {maxSize: 32 << 20, reserve: math.MaxUint64, dropped: 3},
		"larger than history_size": {maxSize: 1000, padding: 1000, dropped: 3},
	} {
		r := newRig(t, roomy())
		var log testenv.Buffer
		w := newWriter(r.stateDir, Limits{MaxAge: time.Hour, MaxSize: c.maxSize}, slog.New(slog.NewTextHandler(&log, nil)))
		w.files.reserve = c.reserve
		for _, id := range []string{"a", "b", "c"} {
			w.Write(batchOf(w, id, c.padding))
		}
		w.catchUp()
		stats := w.Stats()
		if stats.Dropped != c.dropped || !strings.Contains(stats.LastError, cause) || strings.Count(log.String(), "\n") != 1 || r.ids(Filter{}) != c.kept {
			t.Errorf("%s: got %+v, and the log %q", cause, stats, log.String())
		}
	}
}
