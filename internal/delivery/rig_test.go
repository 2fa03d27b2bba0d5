package delivery

import (
	"io"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/committer"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
)

const (
	sinkName   = "out"
	queueLimit = 1 << 30
)

// A rig is a real store and committer, and the deliveries of one queue.
type rig struct {
	*testing.T
	store     *store.Store
	committer *committer.Committer
	group     *Group
	stdout    io.Writer
}

func newRig(t *testing.T) *rig {
	s, _, err := store.Open(t.TempDir())
	testenv.Check(t, err)
	return newRigOn(t, s)
}

func newRigOn(t *testing.T, s *store.Store) *rig {
	log := slog.New(slog.DiscardHandler)
	r := &rig{T: t, store: s, committer: committer.Start(s, log)}
	r.group = NewGroup(Options{
		Store: s, Committer: r.committer, Log: log,
		Redact: func([]sinks.Encoded) {}, IsAbsenceRule: func(string) bool { return true },
	})
	t.Cleanup(func() {
		r.group.Wait()
		r.committer.Close()
		testenv.Check(t, s.Close())
	})
	return r
}

// prepare returns a delivery that has yet to be started.
func (r *rig) prepare(cfg configs.Sink) *Delivery {
	cfg.Name = sinkName
	loaded, err := configs.Load(configs.Options{Sinks: []configs.Sink{cfg}})
	testenv.Check(r, err)
	sink, err := sinks.New(loaded.Sinks[0], r.stdout)
	testenv.Check(r, err)
	d := r.group.New(sinkName, sink)
	r.committer.Configure(queueLimit, map[string]committer.Sink{sinkName: {Committed: d.Committed}})
	r.Cleanup(d.Cancel)
	return d
}

func (r *rig) start(cfg configs.Sink) *Delivery {
	d := r.prepare(cfg)
	d.Start()
	return d
}

// queue commits an event for each line, which is also its id.
func (r *rig) queue(lines ...string) {
	var batch store.Batch
	for _, line := range lines {
		e := sinks.Event{ID: line, Kind: sinks.KindMatch, Line: line}
		batch.Add(sinkName, e.AppendJSON(nil), queueLimit)
	}
	if !r.committer.Commit(r.Context(), batch) {
		r.Error("the events were not stored")
	}
}

// awaitDelivered waits until so many events are counted, and none is left in the store.
func (r *rig) awaitDelivered(d *Delivery, events uint64) {
	r.Helper()
	testenv.Eventually(r, "all are delivered", func() bool { return d.Stats().Delivered >= events && r.store.Queue(sinkName).Len() == 0 })
	if got := d.Stats().Delivered; got != events {
		r.Errorf("%d events are delivered, want %d", got, events)
	}
}

func webhookTo(receiver *testenv.Receiver) configs.Sink {
	return configs.Sink{Type: configs.TypeWebhook, Connection: configs.Connection{URL: receiver.URL}}
}

// expectRequests compares each request's status and lines, as in "200 a b".
func expectRequests(t *testing.T, receiver *testenv.Receiver, want ...string) {
	t.Helper()
	var got []string
	for _, request := range receiver.Requests() {
		words := []string{strconv.Itoa(request.Status)}
		for _, line := range gjson.Get(request.Body, "events.#.line").Array() {
			words = append(words, line.Str)
		}
		got = append(got, strings.Join(words, " "))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
