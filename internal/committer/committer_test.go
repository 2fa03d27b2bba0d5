package committer

import (
	"bytes"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/store"
)

const queueLimit = 16 << 10

func start(t *testing.T) (*Committer, *store.Store) {
	s, _, err := store.Open(t.TempDir())
	testenv.Check(t, err)
	c := Start(s, slog.New(slog.DiscardHandler))
	t.Cleanup(func() {
		c.Close()
		testenv.Check(t, s.Close())
	})
	return c, s
}

// queue commits events of 100 bytes each.
func queue(t *testing.T, c *Committer, sink string, events int) {
	t.Helper()
	var batch store.Batch
	for range events {
		batch.Add(sink, bytes.Repeat([]byte("x"), 99), queueLimit)
	}
	if !c.Commit(t.Context(), batch) {
		t.Fatal("the events were not stored")
	}
}

// settle returns once the limit has been enforced after all earlier commits.
func settle(t *testing.T, c *Committer) {
	t.Helper()
	queue(t, c, "", 0)
}

func blocking() Sink { return Sink{Committed: func(uint64) {}} }

func TestChangesAreInTheStoreBeforeAnyoneIsTold(t *testing.T) {
	c, s := start(t)
	seen := make(chan uint64, 2)
	look := func() { seen <- s.Queue("a").Len() }
	c.Configure(queueLimit, map[string]Sink{"a": {Committed: func(uint64) { look() }}})
	changes := new(Changes)
	changes.Add("a", []byte("event"), queueLimit)
	changes.OnStored(look)
	<-c.Free()
	c.Submit(changes)
	for range 2 {
		if got := <-seen; got != 1 {
			t.Errorf("the queue had %d events", got)
		}
	}
}

func TestAFullQueuePausesReadingUntilItsSinkAdvances(t *testing.T) {
	c, s := start(t)
	c.Configure(queueLimit, map[string]Sink{"short": blocking(), "long": blocking()})
	queue(t, c, "short", 50)
	queue(t, c, "long", 150)
	<-c.PauseChanged()
	if reason := c.PauseReason(); !strings.Contains(reason, `sink "long" has to take its events first`) || s.Queue("long").Len() != 150 {
		t.Fatalf("got %q, with %+v", reason, s.Queue("long"))
	}
	c.Advance("long", store.Cursor{Next: 100})
	<-c.PauseChanged()
	if reason := c.PauseReason(); reason != "" {
		t.Errorf("it is still paused: %s", reason)
	}
}

func TestTheLongestQueueDropsItsOldestAndIsToldHowMany(t *testing.T) {
	c, s := start(t)
	var dropped atomic.Uint64
	c.Configure(queueLimit, map[string]Sink{
		"short": blocking(),
		"long":  {DropsOldest: true, Committed: func(events uint64) { dropped.Add(events) }},
	})
	queue(t, c, "short", 50)
	queue(t, c, "long", 500)
	settle(t, c)
	short, long := s.Queue("short"), s.Queue("long")
	if short.Len() != 50 || long.Len() < 100 || short.Bytes+long.Bytes > queueLimit || dropped.Load() != long.Cursor || c.PauseReason() != "" {
		t.Errorf("got %+v and %+v, with %d dropped and the pause %q", short, long, dropped.Load(), c.PauseReason())
	}
}

func TestRemovingASinkEndsItsPauseAndKeepsItsEvents(t *testing.T) {
	c, s := start(t)
	c.Configure(queueLimit, map[string]Sink{"dead": blocking()})
	queue(t, c, "dead", 500)
	<-c.PauseChanged()
	c.Configure(queueLimit, map[string]Sink{"new": blocking()})
	<-c.PauseChanged()
	if c.PauseReason() != "" || s.Queue("dead").Len() != 500 {
		t.Errorf("got %q, with %+v", c.PauseReason(), s.Queue("dead"))
	}
}

func TestChangesThatCannotBeStoredPauseReadingButNotTheCursors(t *testing.T) {
	c, s := start(t)
	queue(t, c, "a", 3)
	changes := new(Changes)
	changes.Put("", []byte("the store refuses an empty key"))
	changes.Add("a", []byte("event"), queueLimit)
	changes.OnStored(func() { t.Error("it is reported as stored") })
	<-c.Free()
	c.Submit(changes)
	<-c.PauseChanged()
	if reason := c.PauseReason(); !strings.HasPrefix(reason, "cannot write the state") {
		t.Errorf("got %q", reason)
	}
	if !c.AdvanceNow(t.Context(), "a", store.Cursor{Next: 2}) || s.Queue("a").Len() != 1 {
		t.Errorf("got %+v", s.Queue("a"))
	}
	select {
	case <-c.Free():
		c.Submit(new(Changes))
		t.Error("later changes could overtake them")
	default:
	}
}

func TestCloseStoresTheLastCursor(t *testing.T) {
	s, _, err := store.Open(t.TempDir())
	testenv.Check(t, err)
	c := Start(s, slog.New(slog.DiscardHandler))
	queue(t, c, "a", 3)
	c.Advance("a", store.Cursor{Next: 2, Memo: []byte("memo")})
	c.Close()
	if q := s.Queue("a"); q.Cursor != 2 || string(q.Memo) != "memo" {
		t.Errorf("got %+v", q)
	}
	testenv.Check(t, s.Close())
}
