package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/broker"
	"github.com/logkarp/logkarp/internal/lazy"
)

const (
	// maxAckPending must cover what all workers have fetched and not committed.
	maxAckPending = 50_000
	// ackPendingRefused is the server's code for a max_ack_pending over its limit.
	ackPendingRefused jetstream.ErrorCode = 10121

	requestTimeout = 3 * time.Second
)

// openConsumer finds or creates the durable consumer.
func (s *reader) openConsumer(ctx context.Context, js jetstream.JetStream) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	source := &s.source
	consumer, err := js.Consumer(ctx, source.Stream, source.Consumer)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		consumer, err = s.createConsumer(ctx, js)
	}
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, fmt.Errorf("there is no stream %s; %s", source.Stream, broker.CreateHint(source.Stream, cmp.Or(source.Subject, "logs.>")))
	}
	if err != nil {
		return nil, fmt.Errorf("consumer %s: %w", source.Consumer, err)
	}
	config := consumer.CachedInfo().Config
	switch {
	case config.AckPolicy != jetstream.AckExplicitPolicy:
		return nil, fmt.Errorf("consumer %s does not take an acknowledgement for each message, so a crash would lose some: use another name", source.Consumer)
	case config.HeadersOnly:
		return nil, fmt.Errorf("consumer %s delivers only headers, so no line would be searched: use another name", source.Consumer)
	case source.Subject != "" && config.FilterSubject != source.Subject:
		config.FilterSubject = source.Subject
		config.FilterSubjects = nil
		return js.UpdateConsumer(ctx, source.Stream, config)
	default:
		return consumer, nil
	}
}

var lastNumber = lazy.Regexp(`\d+$`)

func (s *reader) createConsumer(ctx context.Context, js jetstream.JetStream) (jetstream.Consumer, error) {
	config := jetstream.ConsumerConfig{
		Durable: s.source.Consumer, FilterSubject: s.source.Subject, AckPolicy: jetstream.AckExplicitPolicy, MaxAckPending: maxAckPending,
	}
	if s.source.Start == configs.StartEnd {
		config.DeliverPolicy = jetstream.DeliverNewPolicy
	}
	for {
		consumer, err := js.CreateConsumer(ctx, s.source.Stream, config)
		refusal, ok := errors.AsType[*jetstream.APIError](err)
		if !ok || refusal.ErrorCode != ackPendingRefused || config.MaxAckPending == 0 {
			return consumer, err
		}
		// The server and the account each have a limit, and the error ends with it.
		// If it does not, 0 asks for the server's default.
		limit, _ := strconv.Atoi(lastNumber().FindString(refusal.Description))
		if limit >= config.MaxAckPending {
			limit = 0
		}
		config.MaxAckPending = limit
	}
}
