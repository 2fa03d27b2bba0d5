package nats

import (
	"encoding/json"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// maxDeliveriesAdvisory, a stream, a dot and a consumer are the subject on which
// the server says that it has given up on a message.
const maxDeliveriesAdvisory = "$JS.EVENT.ADVISORY.CONSUMER.MAX_DELIVERIES."

// A deliveryMark is a point in the life of a consumer.
type deliveryMark struct {
	// Created tells a consumer from an earlier one of the same name.
	Created int64 `json:"created"`
	// Stream is the last message that the consumer has reached, and Deliveries
	// how many it had sent by then, to all workers and with repeats.
	Stream     uint64 `json:"stream"`
	Deliveries uint64 `json:"deliveries"`
}

// A lossDetector finds messages that were removed before any worker got them.
//
// A consumer that takes every message of its stream makes at least one delivery
// for each. So if it moves further in the stream than in its deliveries, it has
// passed over some. With a filter, that is what it is meant to do.
type lossDetector struct {
	host   *feed.Host
	source string
	key    string

	mark deliveryMark
	// changed says that the mark's checkpoint is due.
	changed bool
	// takesAll says that the consumer has no filter, or one that lets all through.
	takesAll bool
	// received holds the numbers of the latest messages, if the consumer has a
	// max_deliver. The older half is dropped when the newer is full.
	received [2]map[uint64]bool
}

func newLossDetector(host *feed.Host, source, key string) *lossDetector {
	l := &lossDetector{host: host, source: source, key: key}
	if json.Unmarshal(host.Recall(key)[key], &l.mark) != nil {
		l.mark = deliveryMark{}
	}
	return l
}

// begin is called before the first pull on a connection. The stream may be nil.
func (l *lossDetector) begin(consumer *jetstream.ConsumerInfo, stream *jetstream.StreamInfo) {
	if consumer.Config.MaxDeliver > 0 && l.received[0] == nil {
		l.received[0] = map[uint64]bool{}
	}
	// The servers of a cluster differ a little on when a consumer was made, so a
	// change of leader can start the count anew too.
	if created := consumer.Created.UnixNano(); created != l.mark.Created {
		l.mark = deliveryMark{Created: created, Stream: consumer.Delivered.Stream, Deliveries: consumer.Delivered.Consumer}
		l.changed = true
	}
	l.check(consumer, stream)
}

// check looks for losses that no later message has shown. The stream, which may
// be nil, must have been asked about before the consumer.
func (l *lossDetector) check(consumer *jetstream.ConsumerInfo, stream *jetstream.StreamInfo) {
	l.takesAll = takesAll(consumer.Config, stream)
	reached := consumer.Delivered.Stream
	if stream != nil && stream.State.FirstSeq > 0 {
		reached = max(reached, stream.State.FirstSeq-1)
	}
	l.moveTo(reached, consumer.Delivered.Consumer)
}

// takesAll reports whether a consumer is sure to get every message of its stream.
func takesAll(config jetstream.ConsumerConfig, stream *jetstream.StreamInfo) bool {
	switch {
	case config.DeliverPolicy == jetstream.DeliverLastPerSubjectPolicy || len(config.FilterSubjects) > 0:
		return false
	case config.FilterSubject == "" || config.FilterSubject == ">":
		return true
	default:
		return stream != nil && len(stream.Config.Sources) == 0 && slices.Equal(stream.Config.Subjects, []string{config.FilterSubject})
	}
}

func (l *lossDetector) noteDelivery(meta *nats.MsgMetadata) {
	if l.received[0] != nil {
		if len(l.received[0]) >= maxAckPending {
			l.received = [2]map[uint64]bool{{}, l.received[0]}
		}
		l.received[0][meta.Sequence.Stream] = true
	}
	l.moveTo(meta.Sequence.Stream, meta.Sequence.Consumer)
}

// moveTo advances the mark, and reports a gap if it has passed more messages than
// were delivered.
func (l *lossDetector) moveTo(stream, deliveries uint64) {
	if stream <= l.mark.Stream {
		return
	}
	passed := stream - l.mark.Stream
	if l.takesAll && deliveries >= l.mark.Deliveries && passed > deliveries-l.mark.Deliveries {
		l.host.Gap(l.source, "the stream removed messages before they were read; see its limits", "messages", passed-(deliveries-l.mark.Deliveries))
	}
	l.mark.Stream = stream
	l.mark.Deliveries = deliveries
	l.changed = true
}

// noteMaxDeliveries takes an advisory. A message that came here is not lost,
// however late its acknowledgement is.
func (l *lossDetector) noteMaxDeliveries(advisory []byte) {
	var about struct {
		Sequence uint64 `json:"stream_seq"`
	}
	if json.Unmarshal(advisory, &about) != nil || l.received[0][about.Sequence] || l.received[1][about.Sequence] {
		return
	}
	l.host.Gap(l.source, "the server gave up on a message that no worker acknowledged; see the consumer's max_deliver", "message", about.Sequence)
}

func (l *lossDetector) checkpoints() []record.Checkpoint {
	if !l.changed {
		return nil
	}
	l.changed = false
	value, _ := json.Marshal(l.mark) // Plain values cannot fail.
	return []record.Checkpoint{{Key: l.key, Value: value}}
}
