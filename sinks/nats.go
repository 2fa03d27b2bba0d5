package sinks

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/broker"
)

// A natsSink publishes each event as one JetStream message.
type natsSink struct {
	cfg    configs.Sink
	js     jetstream.JetStream // nil until the first Send
	hangUp context.CancelFunc
}

func newNATS(cfg configs.Sink) *natsSink { return &natsSink{cfg: cfg, hangUp: func() {}} }

func (*natsSink) Limits() Limits { return Limits{Events: 500, Bytes: 1 << 20} }

func (s *natsSink) Send(ctx context.Context, batch []Encoded) (Receipt, error) {
	receipt, err := s.publish(ctx, batch)
	if err == nil || receipt.Count > 0 {
		return receipt, nil // the next Send starts with the event that failed
	}
	failure := &Failure{Message: s.cfg.Scrub(err.Error())}
	const messageTooLarge = 10054 // for the stream's own limit
	api, _ := errors.AsType[*jetstream.APIError](err)
	switch {
	case errors.Is(err, nats.ErrMaxPayload) || api != nil && api.ErrorCode == messageTooLarge:
		failure.Kind = Refused
		return Receipt{Count: 1}, failure
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		failure.Message = fmt.Sprintf("no stream takes the subject %s, or it has no leader; if it is missing, %s",
			s.cfg.Subject, broker.CreateHint("EVENTS", s.cfg.Subject))
	case errors.Is(err, nats.ErrReconnectBufExceeded):
		failure.Message = "the connection to NATS is down"
	}
	return Receipt{Count: len(batch)}, failure
}

// publish sends all events at once, and counts the leading acknowledged ones.
func (s *natsSink) publish(ctx context.Context, batch []Encoded) (receipt Receipt, err error) {
	if err := s.connect(ctx); err != nil {
		return receipt, err
	}
	const headerRoom = 128
	room := int(s.js.Conn().MaxPayload()) - headerRoom
	var futures []jetstream.PubAckFuture
	for _, e := range batch {
		var future jetstream.PubAckFuture
		if future, err = s.js.PublishAsync(s.cfg.Subject, fit(e, room), jetstream.WithMsgID(e.id())); err != nil {
			break
		}
		futures = append(futures, future)
	}
	for _, future := range futures {
		select {
		case ack := <-future.Ok():
			receipt = Receipt{Count: receipt.Count + 1, Reply: fmt.Sprintf("stored in stream %s as message %d", ack.Stream, ack.Sequence)}
		case err := <-future.Err():
			return receipt, err
		case <-ctx.Done():
			return receipt, ctx.Err()
		}
	}
	return receipt, err
}

func (s *natsSink) connect(ctx context.Context) (err error) {
	if s.js != nil && !s.js.Conn().IsClosed() {
		return nil
	}
	// The connection outlives this call, but its first dial does not.
	s.hangUp()
	life, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	s.hangUp = hangUp
	defer context.AfterFunc(ctx, hangUp)()
	s.js, err = broker.Connect(life, s.cfg.Connection, jetstream.WithPublishAsyncTimeout(s.cfg.Timeout))
	return err
}

// fit cuts an event that is too large for the server, so that it is not stuck.
func fit(e Encoded, size int) []byte {
	if len(e) <= size {
		return e
	}
	event, err := e.Decode()
	if err != nil {
		return e
	}
	event.Shrink(size)
	return event.AppendJSON(nil)
}

func (s *natsSink) Close() error {
	if s.hangUp(); s.js != nil {
		s.js.Conn().Close()
	}
	return nil
}
