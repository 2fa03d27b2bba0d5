package nats_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/nats"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
	"github.com/logkarp/logkarp/watcher/record"
)

// A rig reads the stream LOGS of a real server, as the consumer "workers".
type rig struct {
	*sourcetest.FeedRig
	js jetstream.JetStream
}

func newRigWithoutStream(t *testing.T, keys string) *rig {
	r := &rig{FeedRig: sourcetest.NewFeed(t, "", nats.New)}
	url := testenv.NewBroker(t, "one").Start(t).URL()
	r.js = testenv.JetStream(t, url)
	r.Config = fmt.Sprintf("type = 'nats'\nurl = '%s'\nstream = 'LOGS'\nconsumer = 'workers'\n%s", url, keys)
	t.Cleanup(r.Stop) // The source stops before its server does.
	return r
}

func newRig(t *testing.T, keys string) *rig {
	r := newRigWithoutStream(t, keys)
	testenv.AddStream(t, r.js, "LOGS", 1)
	return r
}

func (r *rig) publish(subject string, messages ...string) {
	r.Helper()
	for _, message := range messages {
		_, err := r.js.Publish(r.Context(), subject, []byte(message))
		testenv.Check(r, err)
	}
}

func (r *rig) createConsumer(config jetstream.ConsumerConfig) {
	r.Helper()
	config.Durable = "workers"
	_, err := r.js.CreateConsumer(r.Context(), "LOGS", config)
	testenv.Check(r, err)
}

// consumerInfo returns nil if there is no consumer yet.
func (r *rig) consumerInfo() *jetstream.ConsumerInfo {
	consumer, err := r.js.Consumer(r.Context(), "LOGS", "workers")
	if err != nil {
		return nil
	}
	return consumer.CachedInfo()
}

func (r *rig) awaitAcknowledgements() {
	r.Helper()
	r.Until("all messages are acknowledged", func() bool {
		info := r.consumerInfo()
		return info != nil && info.NumPending == 0 && info.NumAckPending == 0
	})
}

// receiveMessages returns the next batch that has messages, without storing it.
func (r *rig) receiveMessages() record.Batch {
	r.Helper()
	for {
		select {
		case batch := <-r.Host.Batches:
			if len(batch.Blocks) > 0 {
				return batch
			}
			r.Handle(batch)
		case <-time.After(testenv.Patience):
			r.Fatal("gave up waiting for a message")
		}
	}
}

func TestEachLineOfAMessageIsARecordWithItsSubject(t *testing.T) {
	r := newRig(t, "")
	r.publish("logs.web1", "a\nb\n", "c")
	r.Start().Expect("a b c")
	for _, got := range r.Records {
		if got.Path != "logs.web1" {
			t.Errorf("a record has the path %q, want its subject", got.Path)
		}
	}
}

func TestASubjectSelectsMessages(t *testing.T) {
	r := newRig(t, "subject = 'logs.web1'")
	r.publish("logs.web2", "other")
	r.publish("logs.web1", "wanted")
	r.Start().Expect("wanted")
	r.ExpectGaps(0)
}

func TestStartingAtTheEndPassesOverWaitingMessages(t *testing.T) {
	r := newRig(t, "start = 'end'")
	r.publish("logs.web1", "old")
	r.Start().Until("there is a consumer", func() bool { return r.consumerInfo() != nil })
	r.publish("logs.web1", "new")
	r.Expect("new")
}

func TestAMessageIsAcknowledgedOnlyOnceItsBatchIsStored(t *testing.T) {
	r := newRig(t, "")
	r.publish("logs.web1", "a")
	r.Start()
	batch := r.receiveMessages()
	// Even a source that has stopped leaves the acknowledgement to the receiver.
	r.Stop()
	if pending := r.consumerInfo().NumAckPending; pending != 1 {
		t.Errorf("%d messages await their acknowledgement, want 1", pending)
	}
	r.Handle(batch)
	r.awaitAcknowledgements()
}

func TestAMessageThatComesAgainAfterARestartIsNotPassedOnTwice(t *testing.T) {
	r := newRig(t, "")
	r.createConsumer(jetstream.ConsumerConfig{AckWait: 100 * time.Millisecond})
	r.publish("logs.web1", "a")
	r.Start()
	// This is a crash between storing the batch and acknowledging it.
	batch := r.receiveMessages()
	defer batch.Stored()
	r.Handle(record.Batch{Blocks: batch.Blocks, Checkpoints: batch.Checkpoints})
	r.StopWith(func(record.Batch) {})

	r.Down(func() { r.publish("logs.web1", "b") })
	r.awaitAcknowledgements()
	r.Expect("a b")
}

func TestAMessageWhoseBatchWasNotStoredComesAgain(t *testing.T) {
	r := newRig(t, "")
	r.createConsumer(jetstream.ConsumerConfig{AckWait: 100 * time.Millisecond})
	r.publish("logs.web1", "a")
	r.Start()
	defer r.receiveMessages().Stored()
	r.StopWith(func(record.Batch) {})
	r.Down(func() {})
	r.Expect("a")
}

func TestAMissingStreamIsTroubleUntilItIsCreated(t *testing.T) {
	r := newRigWithoutStream(t, "")
	r.Start().ExpectTrouble("there is no stream LOGS")
	testenv.AddStream(t, r.js, "LOGS", 1)
	r.publish("logs.web1", "a")
	r.Expect("a")
	if trouble := r.Counters().Trouble(); trouble != "" {
		t.Errorf("the trouble is still %q", trouble)
	}
}

func TestAConsumerThatWouldLoseLinesIsRefused(t *testing.T) {
	for trouble, config := range map[string]jetstream.ConsumerConfig{
		"does not take an acknowledgement": {AckPolicy: jetstream.AckNonePolicy},
		"delivers only headers":            {HeadersOnly: true},
	} {
		t.Run(trouble, func(t *testing.T) {
			r := newRig(t, "")
			r.createConsumer(config)
			r.Start().ExpectTrouble(trouble)
		})
	}
}
