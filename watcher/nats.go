package watcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/broker"
)

const (
	// prefetchBytes bounds what one worker holds back from the others.
	prefetchBytes = 4 << 20
	minWeight     = 512
	// maxAckPending must cover what all workers have fetched and not committed.
	maxAckPending = 50_000
	heartbeat     = 2 * time.Second
)

// A natsSource reads a durable pull consumer. The server keeps its position.
type natsSource struct {
	w      *Watcher
	source configs.Source
	origin *Origin
	seen   *seenSet
	room   *semaphore.Weighted // bounds the messages that wait to be framed
}

func (w *Watcher) newNATS(source configs.Source) *feed {
	s := &natsSource{w: w, source: source, origin: newOrigin("nats/"+source.Stream, "", source)}
	return &feed{source: source, run: s.run}
}

func (s *natsSource) run(ctx context.Context) {
	prefix := "nats/" + s.source.Stream + "/" + s.source.Consumer + "/"
	s.seen = newSeenSet(prefix, s.w.recall(prefix))
	retry := &backoff.ExponentialBackOff{InitialInterval: 250 * time.Millisecond, Multiplier: 2, RandomizationFactor: 0.3, MaxInterval: 5 * time.Second}
	for {
		err := s.session(ctx, retry.Reset)
		if ctx.Err() != nil {
			return
		}
		if s.w.report(s.source.Name, s.source.Scrub(err.Error())); !sleep(ctx, retry.NextBackOff()) {
			return
		}
	}
}

// session reads over one connection, until ctx ends or the consumer is lost.
func (s *natsSource) session(ctx context.Context, working func()) error {
	js, err := broker.Connect(ctx, s.source.Connection)
	if err != nil {
		return err
	}
	// The last acknowledgements follow a commit that is still to come.
	link := &natsLink{js: js}
	link.users.Add(1)
	defer link.release()
	consumer, err := s.consumer(ctx, js)
	if err != nil {
		return err
	}
	messages, failed := make(chan jetstream.Msg, prefetchBytes/minWeight), make(chan error, 1)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	room := semaphore.NewWeighted(prefetchBytes)
	s.room = room
	queue := func(m jetstream.Msg) {
		if room.Acquire(ctx, weight(m)) == nil {
			messages <- m
		}
	}
	// The server sends a message only if it fits, so the limit must exceed any.
	consuming, err := consumer.Consume(queue,
		jetstream.PullMaxBytes(prefetchBytes+2*int(js.Conn().MaxPayload())), jetstream.PullHeartbeat(heartbeat), jetstream.PullExpiry(5*heartbeat),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) {
			select {
			case failed <- err:
			default:
			}
		}))
	if err != nil {
		return err
	}
	defer consuming.Stop()
	s.w.report(s.source.Name, "")
	for {
		select {
		case m := <-messages:
			working()
			s.w.send(s.batch(m, messages, link))
		case err := <-failed:
			// The library carries on after most errors, such as a change of leader.
			if _, infoErr := s.consumer(ctx, js); infoErr != nil || errors.Is(err, jetstream.ErrConsumerDeleted) {
				return cmp.Or(infoErr, err)
			}
		case <-consuming.Closed():
			return errors.New("the server ended the subscription")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// weight is about the memory that a message takes.
func weight(m jetstream.Msg) int64 { return min(int64(len(m.Data()))+minWeight, prefetchBytes) }

// consumer finds or creates the durable consumer.
func (s *natsSource) consumer(ctx context.Context, js jetstream.JetStream) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	source := &s.source
	if !js.Conn().IsConnected() {
		return nil, errors.New("the connection to NATS is down")
	}
	consumer, err := js.Consumer(ctx, source.Stream, source.Consumer)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		config := jetstream.ConsumerConfig{
			Durable: source.Consumer, FilterSubject: source.Subject, AckPolicy: jetstream.AckExplicitPolicy, MaxAckPending: maxAckPending,
		}
		if source.Start == configs.StartEnd {
			config.DeliverPolicy = jetstream.DeliverNewPolicy
		}
		consumer, err = js.CreateConsumer(ctx, source.Stream, config)
	}
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return nil, fmt.Errorf("there is no stream %s; %s", source.Stream, broker.CreateHint(source.Stream, cmp.Or(source.Subject, "logs.>")))
	case err != nil:
		return nil, err
	}
	config := consumer.CachedInfo().Config
	if config.AckPolicy != jetstream.AckExplicitPolicy {
		return nil, fmt.Errorf("consumer %s does not take an acknowledgement for each message, so a crash would lose some: use another name", source.Consumer)
	}
	if source.Subject != "" && config.FilterSubject != source.Subject {
		config.FilterSubject, config.FilterSubjects = source.Subject, nil
		return js.UpdateConsumer(ctx, source.Stream, config)
	}
	return consumer, nil
}

// batch frames a message, and those that are waiting behind it.
func (s *natsSource) batch(m jetstream.Msg, more <-chan jetstream.Msg, link *natsLink) Batch {
	f := newFramer(framingOf(s.source), s.origin, 0, nil)
	f.isNew = s.seen.add
	var taken []jetstream.Msg
	for size := 0; ; m = <-more {
		taken, size = append(taken, m), size+len(m.Data())+1
		s.room.Release(weight(m))
		// With the time, because a stream that is made anew counts from 1 again.
		if meta, err := m.Metadata(); err == nil {
			f.key = strconv.FormatUint(meta.Sequence.Stream, 10) + "@" + strconv.FormatInt(meta.Timestamp.UnixNano(), 36)
		}
		if s.source.Format == configs.FormatEvent && len(m.Data()) > 0 && m.Data()[0] == '{' || s.seen.add(f.key) {
			f.message(m.Data(), m.Subject())
		}
		if size >= BufferSize || len(more) == 0 {
			break
		}
	}
	link.users.Add(1)
	return Batch{Blocks: f.take(), Checkpoints: s.seen.checkpoints(), Stored: func() {
		defer link.release()
		for _, m := range taken {
			_ = m.Ack() // if it is lost, the message comes again and is recognised
		}
	}}
}

// A natsLink is a connection that stays open for as long as it has users.
type natsLink struct {
	js    jetstream.JetStream
	users atomic.Int64
}

func (l *natsLink) release() {
	if l.users.Add(-1) == 0 {
		l.js.Conn().Close() // which flushes
	}
}
