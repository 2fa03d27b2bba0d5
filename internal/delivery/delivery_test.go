package delivery

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestABacklogGoesInOrderInBatchesOfTheSinksSize(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	r := newRig(t)
	var lines, want []string
	for i := range 1200 {
		lines = append(lines, strconv.Itoa(i))
	}
	for batch := range slices.Chunk(lines, 500) {
		want = append(want, "200 "+strings.Join(batch, " "))
	}
	r.queue(lines...)
	r.awaitDelivered(r.start(webhookTo(receiver)), 1200)
	expectRequests(t, receiver, want...)
}

func TestARetryRepeatsTheBatchAfterTheWaitThatWasAskedFor(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	r := newRig(t)
	receiver.Answer(func(w http.ResponseWriter, _ testenv.Request) int {
		receiver.AnswerWith(http.StatusOK)
		r.queue("later")
		w.Header().Set("Retry-After", "0.6")
		return http.StatusTooManyRequests
	})
	r.queue("a", "b")
	d := r.start(webhookTo(receiver))
	r.awaitDelivered(d, 3)
	expectRequests(t, receiver, "429 a b", "200 a b", "200 later")
	requests := receiver.Requests()
	if wait := requests[1].Time.Sub(requests[0].Time); wait < 600*time.Millisecond {
		t.Errorf("it waited for only %v", wait)
	}
	if stats := d.Stats(); stats.Failures != 1 || !stats.FailingSince.IsZero() {
		t.Errorf("got %+v", stats)
	}
}

func TestABatchIsHalvedUntilTheRefusedEventIsSetAside(t *testing.T) {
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
	d := r.start(webhookTo(receiver))
	r.awaitDelivered(d, 3)
	expectRequests(t, receiver, "400 a b poison c", "200 a b", "400 poison c", "400 poison", "200 c")
	kept := testenv.Read(r.store.RejectedPath())
	if strings.Count(kept, "\n") != 1 || gjson.Get(kept, "event.line").Str != "poison" || d.Stats().Rejected != 1 {
		t.Errorf("got %+v, and %s", d.Stats(), kept)
	}
}

func TestAMisconfiguredSinkKeepsItsEventsUntilItIsAskedToTryAgain(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	receiver.AnswerWith(http.StatusForbidden)
	r := newRig(t)
	r.queue("a")
	d := r.start(webhookTo(receiver))
	if err := d.Drain(t.Context()); err == nil || !strings.Contains(err.Error(), "403") || d.Waiting() != 1 {
		t.Fatalf("got %v, with %d waiting", err, d.Waiting())
	}
	receiver.AnswerWith(http.StatusOK)
	d.TryAgain()
	r.awaitDelivered(d, 1)
	expectRequests(t, receiver, "403 a", "200 a")
}

func TestWhatArrivesDuringAChatsPaceBecomesOneMessage(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	r := newRig(t)
	receiver.Answer(func(http.ResponseWriter, testenv.Request) int {
		receiver.AnswerWith(http.StatusOK)
		r.queue("b")
		r.queue("c")
		return http.StatusOK
	})
	cfg := webhookTo(receiver)
	cfg.Format = configs.FormatSlack
	r.queue("a")
	began := time.Now()
	r.awaitDelivered(r.start(cfg), 3)
	requests := receiver.Requests()
	if len(requests) != 2 || !strings.Contains(requests[1].Body, "2 events") || requests[1].Time.Sub(began) < time.Second {
		t.Errorf("got %+v", requests)
	}
}

func TestASuccessorGoesOnWhereTheRetiredDeliveryEnded(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	cfg := configs.Sink{Type: configs.TypeFile, Format: configs.FormatRaw, Path: t.TempDir() + "/hits"}
	d := r.start(cfg)
	want := ""
	for i := range 20 {
		r.queue(strconv.Itoa(i))
		want += fmt.Sprintln(i)
		d.Retire()
		d = r.start(cfg)
	}
	r.awaitDelivered(d, 20)
	if got := testenv.Read(cfg.Path); got != want {
		t.Errorf("got %q", got)
	}
}

func TestCancellingATryKeepsItsEventsAndCountsNoFailure(t *testing.T) {
	t.Parallel()
	receiver := testenv.StartReceiver(t)
	arrived := make(chan struct{})
	receiver.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
		close(arrived)
		<-request.Context().Done()
		return http.StatusServiceUnavailable
	})
	r := newRig(t)
	r.queue("a")
	d := r.start(webhookTo(receiver))
	<-arrived
	d.Cancel()
	r.group.Wait()
	if d.Waiting() != 1 || d.Stats() != (Stats{}) {
		t.Errorf("got %+v, with %d waiting", d.Stats(), d.Waiting())
	}
}

func TestABrokenPipeEndsADeliveryThatAsksForIt(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	testenv.Check(t, err, reader.Close())
	defer writer.Close()
	r := newRig(t)
	r.stdout = writer
	r.queue("a")
	d := r.prepare(configs.Sink{Type: configs.TypeStdout, Format: configs.FormatRaw})
	told := false
	d.OnBrokenPipe = func() { told = true }
	d.Start()
	r.group.Wait()
	if !told || d.Waiting() != 1 {
		t.Errorf("told is %v, with %d waiting", told, d.Waiting())
	}
}
