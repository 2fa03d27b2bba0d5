package daemon

import (
	"context"
	"errors"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/cenkalti/backoff/v5"
	"golang.org/x/time/rate"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks"
)

const (
	firstRetry, lastRetry = 200 * time.Millisecond, 15 * time.Second
	// misconfiguredRetry applies when only a person can help.
	misconfiguredRetry = 15 * time.Minute
	refreshEvery       = time.Minute
)

// A delivery takes one sink through its queue. It is the one loop that batches,
// paces and retries, so that a sink only ever has to try once.
type delivery struct {
	d    *daemon
	cfg  configs.Sink
	sink sinks.Sink

	wake  chan struct{} // something was committed
	again chan struct{} // a reload or a resend asks for another try
	// stop lets a try that is under way finish, and cancel does not.
	stop, cancel context.CancelFunc
	done         chan struct{}

	*sinkRecord

	limit   int // of events in a batch; lowered to find one that is refused
	limiter *rate.Limiter
	retry   backoff.ExponentialBackOff
}

func newDelivery(d *daemon, cfg configs.Sink, sink sinks.Sink) *delivery {
	limits := sink.Limits()
	s := &delivery{
		d: d, cfg: cfg, sink: sink, wake: make(chan struct{}, 1), again: make(chan struct{}, 1), done: make(chan struct{}),
		sinkRecord: d.recordOf(cfg.Name),
		limit:      limits.Events, limiter: rate.NewLimiter(rate.Every(limits.Every), max(1, limits.Burst)),
		retry: backoff.ExponentialBackOff{InitialInterval: firstRetry, MaxInterval: lastRetry, Multiplier: 1.6, RandomizationFactor: 0.2},
	}
	if cfg.Type == configs.TypeFile {
		s.retry.MaxInterval = time.Second // asking the disk bothers nobody
	}
	return s
}

// start begins once the predecessor, if there is one, has ended.
func (s *delivery) start(group *sync.WaitGroup, predecessor *delivery) {
	trying, cancel := context.WithCancel(context.Background())
	running, stop := context.WithCancel(trying)
	s.stop, s.cancel = stop, cancel
	group.Go(func() {
		defer close(s.done)
		defer s.sink.Close()
		if predecessor != nil {
			<-predecessor.done
			if !s.d.committer.advanceNow(running, s.name, store.Cursor{}) {
				return
			}
		}
		s.run(running, trying)
	})
}

// retire ends a delivery that a reload has replaced or removed.
func (s *delivery) retire() {
	s.stop()
	time.AfterFunc(time.Second, s.cancel)
}

func (s *delivery) tryAgain() { signal(s.again) }

// waiting returns the number of events that the sink has not taken.
func (s *delivery) waiting() uint64 {
	q := s.d.store.Queue(s.name)
	return q.End - min(q.End, max(q.Cursor, s.next.Load()))
}

func (s *delivery) run(running, trying context.Context) {
	q := s.d.store.Queue(s.name)
	s.next.Store(q.Cursor)
	if resumer, ok := s.sink.(sinks.Resumer); ok {
		resumer.Resume(q.Memo)
	}
	var refresh <-chan time.Time
	if _, ok := s.sink.(sinks.Refresher); ok {
		ticker := time.NewTicker(refreshEvery)
		defer ticker.Stop()
		refresh = ticker.C
		s.refresh(trying)
	}
	for size := 0; running.Err() == nil; {
		if s.waiting() > 0 {
			signal(s.wake)
		}
		select {
		case <-running.Done():
		case <-refresh:
			s.refresh(trying)
		case <-s.wake:
			// What arrives during the wait joins the batch, which makes a digest.
			if s.waiting() > 0 && s.limiter.Wait(running) == nil {
				size = s.try(running, trying, size)
			}
		}
	}
}

// try sends one batch, and waits out a failure. A retry has the same size, and
// so the same events, as the try before. It returns that size, or else 0.
func (s *delivery) try(running, trying context.Context, size int) (retrySize int) {
	limits := s.sink.Limits()
	if size == 0 {
		size = s.limit
	}
	first, lines, err := s.d.store.Read(s.name, s.next.Load(), size, limits.Bytes)
	if len(lines) == 0 && err == nil {
		return 0
	}
	batch := make([]sinks.Encoded, len(lines))
	for i, line := range lines {
		batch[i] = line
	}
	s.d.redaction.Load().apply(batch)
	select {
	case <-s.again: // this try is the one that was asked for
	default:
	}
	var receipt sinks.Receipt
	if err == nil {
		receipt, err = s.sink.Send(trying, batch)
	}
	failure, _ := errors.AsType[*sinks.Failure](err)
	refused := failure != nil && failure.Kind == sinks.Refused
	switch {
	case err == nil && receipt.Count == 0:
		s.d.committer.advanceNow(running, s.name, store.Cursor{Next: first, Memo: receipt.Memo})
		return 0
	case err == nil:
		s.advance(first+uint64(receipt.Count), receipt.Memo)
		s.succeeded(receipt.Count)
		s.limit = min(2*s.limit, limits.Events)
		return 0
	case trying.Err() != nil:
		return 0
	case s.cfg.Type == configs.TypeStdout && errors.Is(err, syscall.EPIPE):
		s.d.pipeline.stdoutClosed.Store(true)
		s.d.stop()
		s.stop()
		return 0
	case refused && receipt.Count > 1:
		s.refused(failure.Message)
		s.limit = receipt.Count / 2
		return 0
	case refused:
		if err = s.reject(batch[0], failure.Message); err == nil {
			s.advance(first+1, nil)
			return 0
		}
	}
	s.waitAfter(running, err)
	if s.cfg.Type != configs.TypeWebhook {
		return 0
	}
	return receipt.Count
}

func (s *delivery) advance(next uint64, memo []byte) {
	s.d.committer.advance(s.name, store.Cursor{Next: next, Memo: memo})
	s.next.Store(next)
	s.retry.Reset()
}

// reject sets aside an event that the receiver refuses, until a resend.
func (s *delivery) reject(event sinks.Encoded, reply string) error {
	path, err := s.d.store.Reject(s.name, event, reply)
	if errors.Is(err, store.ErrTemporary) {
		s.log.Error("an event was refused, and there is no state folder to keep it in", "sink", s.name, "reply", reply)
	} else if err != nil {
		return err
	}
	s.rejected(reply, path)
	return nil
}

// waitAfter waits out a failure. A reload or a resend ends any wait.
func (s *delivery) waitAfter(ctx context.Context, err error) {
	wait := s.retry.NextBackOff()
	failure, _ := errors.AsType[*sinks.Failure](err)
	misconfigured := failure != nil && failure.Kind == sinks.Misconfigured
	if misconfigured {
		wait = misconfiguredRetry
	} else if failure != nil && failure.RetryAfter > 0 {
		wait = max(failure.RetryAfter, firstRetry)
	}
	s.failed(err, misconfigured, wait)
	select {
	case <-time.After(wait):
	case <-s.again:
	case <-ctx.Done():
	}
}

func (s *delivery) refresh(ctx context.Context) {
	refresher, _ := s.sink.(sinks.Refresher)
	configured := s.d.version().cfg.Rules
	receipt, err := refresher.Refresh(ctx, func(rule string) bool {
		return slices.ContainsFunc(configured, func(r configs.Rule) bool { return r.Name == rule && r.AbsentFor > 0 })
	})
	if receipt.Memo != nil {
		s.d.committer.advance(s.name, store.Cursor{Next: s.next.Load(), Memo: receipt.Memo})
	}
	if err != nil && ctx.Err() == nil {
		s.failed(err, false, refreshEvery)
	} else if err == nil && s.waiting() == 0 {
		s.refreshed()
	}
}
