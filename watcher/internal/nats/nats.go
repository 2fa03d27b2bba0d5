// Package nats reads log lines or events from a durable consumer of NATS JetStream.
package nats

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/broker"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// The troubles of a NATS source. The first ends when the server answers a pull,
// and the second when it confirms an acknowledgement.
const pullTopic, ackTopic = "pull", "ack"

// A natsSource reads a durable pull consumer. The server keeps its position.
type natsSource struct {
	host     *feed.Host
	source   configs.Source
	origin   *record.Origin
	troubles *feed.TroubleBoard
	seen     *seenSet
	losses   *natsLosses
	retry    *backoff.ExponentialBackOff

	// mayNotSeeStream and mayNotSeeAdvisories are set once the server has said so.
	// Both only help to see gaps, so the source works without them.
	mayNotSeeStream, mayNotSeeAdvisories atomic.Bool
}

// New is the [feed.Constructor] of NATS sources.
func New(host *feed.Host, source configs.Source, _ feed.Reload) (feed.Feed, error) {
	s := &natsSource{
		host: host, source: source, origin: frame.NewOrigin("nats/"+source.Stream, "", source), troubles: feed.NewTroubleBoard(host, source.Name),
		retry: &backoff.ExponentialBackOff{InitialInterval: 250 * time.Millisecond, Multiplier: 2, RandomizationFactor: 0.3, MaxInterval: 5 * time.Second},
	}
	return s, nil
}

func (*natsSource) Open() record.Batch { return record.Batch{} }

func (*natsSource) Discard() {}

func (s *natsSource) Run(ctx context.Context) {
	name := s.source.Stream + "/" + s.source.Consumer
	prefix := "nats/" + name + "/"
	s.seen = newSeenSet(prefix, s.host.Recall(prefix))
	s.losses = newNATSLosses(s.host, s.source.Name, "nats-delivered/"+name)
	for ctx.Err() == nil {
		js, err := broker.Connect(ctx, s.source.Connection)
		if err != nil {
			s.reportAndWait(ctx, err)
			continue
		}
		s.useConnection(ctx, js)
	}
}

func (s *natsSource) reportAndWait(ctx context.Context, err error) {
	if ctx.Err() == nil {
		s.troubles.Set(pullTopic, s.source.Scrub(err.Error()))
		feed.Sleep(ctx, s.retry.NextBackOff())
	}
}

// useConnection keeps a connection for as long as it mends itself, because it
// knows the servers of the cluster that the URL does not name.
func (s *natsSource) useConnection(ctx context.Context, js jetstream.JetStream) {
	// The last acknowledgements follow a commit that is still to come.
	link := &natsLink{js: js}
	link.users.Add(1)
	defer link.release()
	for {
		err := s.read(ctx, link)
		s.reportAndWait(ctx, err)
		// A subscription that was denied is not made again on the same connection.
		if errors.Is(err, nats.ErrPermissionViolation) || !awaitReconnect(ctx, js.Conn()) {
			return
		}
	}
}

func awaitReconnect(ctx context.Context, conn *nats.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	for conn.IsReconnecting() && ctx.Err() == nil {
		feed.Sleep(ctx, 50*time.Millisecond)
	}
	return ctx.Err() == nil && conn.IsConnected()
}

// read reads the consumer, until ctx ends or something fails.
func (s *natsSource) read(ctx context.Context, link *natsLink) error {
	js := link.js
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	js.Conn().SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.handleAsyncError(err, fail) })
	js.Conn().SetDisconnectErrHandler(func(*nats.Conn, error) { fail(errors.New("the connection to NATS is down")) })

	consumer, err := s.openConsumer(ctx, js)
	if err == nil {
		err = s.pull(ctx, link, consumer)
	}
	if ctx.Err() != nil {
		return context.Cause(ctx) // A request that was denied only seems to time out.
	}
	return err
}

// handleAsyncError takes the errors that answer no request, such as a denied one.
func (s *natsSource) handleAsyncError(err error, fail context.CancelCauseFunc) {
	warnOnce := func(warned *atomic.Bool) {
		if !warned.Swap(true) {
			s.host.Log.Warn("some gaps cannot be seen without this permission", "source", s.source.Name, "error", s.source.Scrub(err.Error()))
		}
	}
	switch text := err.Error(); {
	case !errors.Is(err, nats.ErrPermissionViolation):
		fail(err)
	case strings.Contains(text, `"$JS.ACK.`):
		// The error itself names one message, so it would be new each time.
		s.troubles.Set(ackTopic, `nats: permissions violation: the user may not publish to "$JS.ACK.>", so no message can be acknowledged`)
	case strings.Contains(text, `"$JS.API.STREAM.INFO.`):
		warnOnce(&s.mayNotSeeStream)
	case strings.Contains(text, `"`+maxDeliveriesAdvisory):
		warnOnce(&s.mayNotSeeAdvisories)
	case strings.Contains(text, `Subscription to "`+nats.InboxPrefix):
		fail(fmt.Errorf(`%w: the user may not subscribe to "_INBOX.>", so no answer can arrive`, nats.ErrPermissionViolation))
	default:
		fail(err)
	}
}

// A natsBatch gathers messages into one [Batch].
type natsBatch struct {
	s      *natsSource
	framer *frame.Framer
	// acks holds the subject that acknowledges each message.
	acks []string
	size int
}

func (s *natsSource) newBatch() *natsBatch {
	b := &natsBatch{s: s, framer: frame.NewForMessages(frame.SettingsOf(s.source), s.origin, s.seen.add)}
	return b
}

func (b *natsBatch) add(m *nats.Msg, meta *nats.MsgMetadata) {
	b.acks = append(b.acks, m.Reply)
	b.size += len(m.Data) + 1
	// The key has the time, because a stream that is made anew counts from 1 again.
	key := strconv.FormatUint(meta.Sequence.Stream, 10) + "@" + strconv.FormatInt(meta.Timestamp.UnixNano(), 36)
	hasOwnID := b.s.source.Format == configs.FormatEvent && len(m.Data) > 0 && m.Data[0] == '{'
	if hasOwnID || b.s.seen.add(key) {
		b.framer.Message(m.Data, key, m.Subject)
	}
}

// send hands over the batch. Once it is stored, its messages are acknowledged,
// and the server confirms the last of those at confirmTo.
func (b *natsBatch) send(link *natsLink, confirmTo string) {
	checkpoints := append(b.s.seen.checkpoints(), b.s.losses.checkpoints()...)
	if len(b.acks) == 0 {
		if len(checkpoints) > 0 {
			b.s.host.Send(record.Batch{Checkpoints: checkpoints})
		}
		return
	}
	acks := b.acks
	link.users.Add(1)
	b.s.host.Send(record.Batch{Blocks: b.framer.Take(), Checkpoints: checkpoints, Stored: func() {
		defer link.release()
		// If an acknowledgement is lost, the message comes again and is recognised.
		last := len(acks) - 1
		for _, subject := range acks[:last] {
			_ = link.js.Conn().Publish(subject, []byte("+ACK"))
		}
		_ = link.js.Conn().PublishRequest(acks[last], confirmTo, []byte("+ACK"))
	}})
}

// A natsLink is a connection that stays open for as long as it has users.
type natsLink struct {
	js    jetstream.JetStream
	users atomic.Int64
}

func (l *natsLink) release() {
	if l.users.Add(-1) == 0 {
		l.js.Conn().Close() // Closing sends what is buffered.
	}
}
