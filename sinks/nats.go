package sinks

import (
	"context"
	"errors"
	"fmt"
	"strings"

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
	// serverErrors has what the server reports apart from any request. A denied
	// publish shows only there, and is never acknowledged.
	serverErrors chan error
	// cannotLookUp is set once this connection has failed to read a stored message.
	cannotLookUp bool
}

func newNATS(cfg configs.Sink) *natsSink { return &natsSink{cfg: cfg, hangUp: func() {}} }

func (*natsSink) Limits() Limits { return Limits{Events: 500, Bytes: 1 << 20} }

func (s *natsSink) Send(ctx context.Context, batch []Encoded) (Receipt, error) {
	receipt, err := s.publish(ctx, batch)
	if s.js != nil && errors.Is(err, nats.ErrPermissionViolation) {
		// A denied subscription to the acknowledgements is made again only by a
		// new connection.
		s.js.Conn().Close()
	}
	if err == nil || receipt.Count > 0 {
		return receipt, nil // the next Send starts with the event that failed
	}
	const messageTooLarge = 10054 // for the stream's own limit
	api, _ := errors.AsType[*jetstream.APIError](err)
	if errors.Is(err, nats.ErrMaxPayload) || api != nil && api.ErrorCode == messageTooLarge {
		return Receipt{Count: 1}, &Failure{Kind: Refused, Message: s.explain(err)}
	}
	// Even a denial is retried soon, since it is mended on the server.
	return Receipt{Count: len(batch)}, &Failure{Kind: Transient, Message: s.explain(err)}
}

func (s *natsSink) explain(err error) string {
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
func (s *natsSink) publish(ctx context.Context, batch []Encoded) (Receipt, error) {
	var receipt Receipt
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

func (s *natsSink) publishAs(id string, e Encoded) (jetstream.PubAckFuture, error) {
	const headerRoom = 128
	room := int(s.js.Conn().MaxPayload()) - headerRoom - len(s.cfg.Subject)
	return s.js.PublishAsync(s.cfg.Subject, fit(e, room), jetstream.WithMsgID(id))
}

func (s *natsSink) await(ctx context.Context, future jetstream.PubAckFuture) (*jetstream.PubAck, error) {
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

func (s *natsSink) connect(ctx context.Context) error {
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
			return // a sink works without the right to read the stream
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
	s.hangUp()
	if s.js != nil {
		s.js.Conn().Close()
	}
	return nil
}
