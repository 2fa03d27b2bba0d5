package delivery

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/committer"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
)

// A scheduledSink is a sink with other limits.
type scheduledSink struct {
	sinks.Sink
	limits sinks.Limits
}

func (s scheduledSink) Limits() sinks.Limits { return s.limits }

// startWith starts a json webhook that has these limits.
func (r *rig) startWith(receiver *testenv.Receiver, limits sinks.Limits) *Delivery {
	d := r.prepare(webhookTo(receiver))
	limits.Events = 8
	limits.Bytes = 1 << 20
	d.sink = scheduledSink{Sink: d.sink, limits: limits}
	d.Start()
	return d
}

// restart ends a delivery, and forgets all that is not in the store.
func (r *rig) restart(d *Delivery) {
	d.Cancel()
	r.group.Wait()
	r.group = NewGroup(r.group.opts)
}

func TestWhatComesAfterAMessageWaitsForTheDigest(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	r := newRig(t)
	const digest = 300 * time.Millisecond
	receiver.Answer(func(http.ResponseWriter, testenv.Request) int {
		receiver.AnswerWith(http.StatusOK)
		r.queue("b")
		r.queue("c")
		return http.StatusOK
	})
	r.queue("a")
	r.awaitDelivered(r.startWith(receiver, sinks.Limits{Digest: digest}), 3)
	expectRequests(t, receiver, "200 a", "200 b c")
	if requests := receiver.Requests(); requests[1].Time.Sub(requests[0].Time) < digest {
		t.Error("the digest came early")
	}
}

func TestADigestWaitsThroughAStopButNotAtTheEndOfTheInput(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	r := newRig(t)
	cfg := webhookTo(receiver)
	cfg.Format = configs.FormatNtfy
	cfg.Topic = "alerts"
	cfg.Digest = time.Hour
	r.queue("a")
	d := r.start(cfg)
	r.awaitDelivered(d, 1)
	r.queue("b", "c")
	for range 2 {
		d.DrainIfReachable(t.Context())
		if d.Waiting() != 2 {
			t.Fatalf("%d events are waiting", d.Waiting())
		}
		r.restart(d)
		d = r.start(cfg)
	}
	testenv.Check(t, d.Drain(t.Context()))
	if requests := receiver.Requests(); len(requests) != 2 || !strings.Contains(requests[1].Body, "2 events") {
		t.Errorf("got %+v", requests)
	}
}

func TestAStopSendsADigestWhoseQueueWouldBeLost(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	s, err := store.Temporary()
	testenv.Check(t, err)
	r := newRigOn(t, s)
	d := r.startWith(receiver, sinks.Limits{Digest: time.Hour})
	r.queue("a")
	r.awaitDelivered(d, 1)
	r.queue("b")
	d.DrainIfReachable(t.Context())
	expectRequests(t, receiver, "200 a", "200 b")
}

func TestABurstIsGatheredUntilAStop(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	r := newRig(t)
	d := r.startWith(receiver, sinks.Limits{Gather: time.Hour, Digest: time.Hour})
	r.queue("a")
	r.queue("b")
	d.DrainIfReachable(t.Context())
	expectRequests(t, receiver, "200 a b")
}

func TestADigestGoesEarlyRatherThanLetEventsPileUp(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	r := newRig(t)
	r.queue(slices.Repeat([]string{"x"}, 9)...)
	d := r.startWith(receiver, sinks.Limits{Gather: time.Hour})
	testenv.Eventually(t, "the full batch has gone", func() bool { return d.Waiting() == 1 })
	r.committer.Configure(1, map[string]committer.Sink{sinkName: {Committed: d.Committed}})
	r.awaitDelivered(d, 9)
}

func TestThePartsOfARefusedDigestDoNotEachWait(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	receiver.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
		if strings.Contains(request.Body, "poison") {
			return http.StatusBadRequest
		}
		return http.StatusOK
	})
	r := newRig(t)
	r.queue("a", "b", "poison", "c")
	r.awaitDelivered(r.startWith(receiver, sinks.Limits{Digest: time.Hour}), 3)
}

func TestARetryAfterARestartHasTheSameEvents(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	receiver.AnswerWith(http.StatusForbidden)
	r := newRig(t)
	limits := sinks.Limits{RepeatBatch: true, RepeatAfterRestart: true}
	r.queue("a", "b")
	d := r.startWith(receiver, limits)
	testenv.Eventually(t, "it has failed", func() bool { return d.Stats().Failures == 1 })
	r.restart(d)
	r.queue("c")
	receiver.AnswerWith(http.StatusOK)
	r.awaitDelivered(r.startWith(receiver, limits), 3)
	expectRequests(t, receiver, "403 a b", "200 a b", "200 c")
}
