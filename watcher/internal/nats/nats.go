// Package nats reads log lines or events from a durable consumer of NATS JetStream.
//
// A message is acknowledged only after the receiver has stored its batch, so a
// crash loses none. One that the server delivers again is recognised, and is not
// passed on twice. Messages that the server drops unread are counted as gaps.
package nats

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/nats-io/nats.go"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/broker"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// These are the topics on the source's trouble board.
const (
	// pullTrouble ends when the server answers a pull.
	pullTrouble = "pull"
	// ackTrouble ends when the server confirms an acknowledgement.
	ackTrouble = "ack"
)

// A reader is the feed of a durable pull consumer. The server keeps its position.
type reader struct {
	host       *feed.Host
	source     configs.Source
	origin     *record.Origin
	troubles   *feed.TroubleBoard
	duplicates *duplicateFilter
	losses     *lossDetector
	retry      *backoff.ExponentialBackOff

	// streamInfoDenied and advisoriesDenied are set once the server has said so.
	// Both permissions only help to see gaps, so the source works without them.
	streamInfoDenied, advisoriesDenied atomic.Bool
}

// New is the [feed.Constructor] of NATS sources.
func New(host *feed.Host, source configs.Source, _ feed.Reload) (feed.Feed, error) {
	s := &reader{
		host:     host,
		source:   source,
		origin:   frame.NewOrigin("nats/"+source.Stream, "", source),
		troubles: feed.NewTroubleBoard(host, source.Name),
		retry:    &backoff.ExponentialBackOff{InitialInterval: 250 * time.Millisecond, Multiplier: 2, RandomizationFactor: 0.3, MaxInterval: 5 * time.Second},
	}
	return s, nil
}

func (*reader) Open() record.Batch { return record.Batch{} }

func (*reader) Discard() {}

func (s *reader) Run(ctx context.Context) {
	name := s.source.Stream + "/" + s.source.Consumer
	prefix := "nats/" + name + "/"
	s.duplicates = newDuplicateFilter(prefix, s.host.Recall(prefix))
	s.losses = newLossDetector(s.host, s.source.Name, "nats-delivered/"+name)
	for ctx.Err() == nil {
		js, err := broker.Connect(ctx, s.source.Connection)
		if err != nil {
			s.reportAndWait(ctx, err)
			continue
		}
		s.useConnection(ctx, js)
	}
}

func (s *reader) reportAndWait(ctx context.Context, err error) {
	if ctx.Err() == nil {
		s.troubles.Set(pullTrouble, s.source.Scrub(err.Error()))
		feed.Sleep(ctx, s.retry.NextBackOff())
	}
}

// read reads the consumer, until ctx ends or something fails.
func (s *reader) read(ctx context.Context, shared *sharedConn) error {
	js := shared.js
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	js.Conn().SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.handleAsyncError(err, fail) })
	js.Conn().SetDisconnectErrHandler(func(*nats.Conn, error) { fail(errors.New("the connection to NATS is down")) })

	consumer, err := s.openConsumer(ctx, js)
	if err == nil {
		err = s.pull(ctx, shared, consumer)
	}
	if ctx.Err() != nil {
		return context.Cause(ctx) // A request that was denied only seems to time out.
	}
	return err
}
