// Package nats is the sink that publishes each event as one JetStream message.
// An event counts as delivered once the stream has acknowledged it, and the
// stream drops one that is sent again.
package nats

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/broker"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

type publisher struct {
	cfg configs.Sink
	// js is nil until the first Send.
	js     jetstream.JetStream
	hangUp context.CancelFunc
	// serverErrors has what the server reports apart from any request. A denied
	// publish shows only there, and is never acknowledged.
	serverErrors chan error
	// cannotLookUp is set once this connection has failed to read a stored message.
	cannotLookUp bool
}

// New returns a sink that connects at its first Send.
func New(cfg configs.Sink) (sink.Sink, error) { return &publisher{cfg: cfg, hangUp: func() {}}, nil }

func (*publisher) Limits() sink.Limits { return sink.Limits{Events: 500, Bytes: 1 << 20} }

func (s *publisher) Send(ctx context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	receipt, err := s.publish(ctx, batch)
	if s.js != nil && errors.Is(err, nats.ErrPermissionViolation) {
		// A denied subscription to the acknowledgements is made again only by a
		// new connection.
		s.js.Conn().Close()
	}
	if err == nil || receipt.Count > 0 {
		return receipt, nil // The next Send starts with the event that failed.
	}
	const messageTooLarge = 10054 // This is JetStream's code for a stream's own limit.
	api, _ := errors.AsType[*jetstream.APIError](err)
	if errors.Is(err, nats.ErrMaxPayload) || api != nil && api.ErrorCode == messageTooLarge {
		return sink.Receipt{Count: 1}, &sink.Failure{Kind: sink.Refused, Message: s.explain(err)}
	}
	// Even a denial is retried soon, since it is mended on the server.
	return sink.Receipt{Count: len(batch)}, &sink.Failure{Kind: sink.Transient, Message: s.explain(err)}
}

// explain returns an error's text with its remedy, and without secrets.
func (s *publisher) explain(err error) string {
	switch {
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		return fmt.Sprintf("no stream takes the subject %s, or it has no leader; if it is missing, %s",
			s.cfg.Subject, broker.CreateHint("EVENTS", s.cfg.Subject))
	case errors.Is(err, nats.ErrPermissionViolation):
		return fmt.Sprintf("%s; the user must be allowed to publish to %s, and to subscribe to _INBOX.>",
			s.cfg.Scrub(err.Error()), s.cfg.Subject)
	case s.js != nil && !s.js.Conn().IsConnected():
		message := "the connection to NATS is down"
		cause := s.js.Conn().LastError()
		if cause != nil {
			message += ": " + s.cfg.Scrub(cause.Error())
		}
		return message
	}
	return s.cfg.Scrub(err.Error())
}

// publish sends all events at once, and counts the leading acknowledged ones.
func (s *publisher) publish(ctx context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	var receipt sink.Receipt
	if err := s.connect(ctx); err != nil {
		return receipt, err
	}
	if len(s.serverErrors) > 0 {
		<-s.serverErrors //nolint:errcheck // It concerns an earlier try.
	}
	var futures []jetstream.PubAckFuture
	var publishErr error
	for _, e := range batch {
		future, err := s.publishAs(s.messageID(e), e)
		if err != nil {
			publishErr = err
			break
		}
		futures = append(futures, future)
	}
	for i, future := range futures {
		ack, err := s.await(ctx, future)
		if err == nil && ack.Duplicate {
			ack, err = s.settleDuplicate(ctx, batch[i], ack)
		}
		if err != nil {
			return receipt, err
		}
		receipt.Count++
		receipt.Reply = fmt.Sprintf("stored in stream %s as message %d", ack.Stream, ack.Sequence)
	}
	return receipt, publishErr
}

func (s *publisher) publishAs(id string, e sink.Encoded) (jetstream.PubAckFuture, error) {
	const headerRoom = 128
	room := int(s.js.Conn().MaxPayload()) - headerRoom - len(s.cfg.Subject)
	return s.js.PublishAsync(s.cfg.Subject, fit(e, room), jetstream.WithMsgID(id))
}

func (s *publisher) await(ctx context.Context, future jetstream.PubAckFuture) (*jetstream.PubAck, error) {
	select {
	case ack := <-future.Ok():
		return ack, nil
	case err := <-future.Err():
		return nil, err
	case err := <-s.serverErrors:
		return nil, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *publisher) connect(ctx context.Context) error {
	if s.js != nil && !s.js.Conn().IsClosed() {
		return nil
	}
	// The connection outlives this call, but its first dial does not.
	s.hangUp()
	s.js = nil
	life, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	s.hangUp = hangUp
	defer context.AfterFunc(ctx, hangUp)()
	js, err := broker.Connect(life, s.cfg.Connection, jetstream.WithPublishAsyncTimeout(s.cfg.Timeout))
	if err != nil {
		return err
	}
	serverErrors := make(chan error, 1)
	js.Conn().SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
		if strings.Contains(err.Error(), lookUpSubject) {
			return // A sink works without the right to read the stream.
		}
		select {
		case serverErrors <- err:
		default:
		}
	})
	s.js = js
	s.serverErrors = serverErrors
	s.cannotLookUp = false
	return nil
}

// fit cuts an event that is too large for the server, so that it is not stuck.
func fit(e sink.Encoded, size int) []byte {
	if len(e) <= size {
		return e
	}
	decoded, err := e.Decode()
	if err != nil {
		return e
	}
	decoded.Shrink(size)
	return decoded.AppendJSON(nil)
}

func (s *publisher) Close() error {
	s.hangUp()
	if s.js != nil {
		s.js.Conn().Close()
	}
	return nil
}
