// Package sink defines what every sink promises to its caller. It depends on no
// sink, and package sinks exports its types under the same names.
package sink

import (
	"context"
	"io"
	"time"
)

// A Sink delivers events. It is used by one goroutine at a time.
type Sink interface {
	// Send tries once to deliver the leading events of a non-empty batch. The
	// receipt says how many were delivered or, with an error, attempted.
	Send(ctx context.Context, batch []Encoded) (Receipt, error)
	// Limits says what batches Send takes, and how often.
	Limits() Limits
	io.Closer
}

// A Resumer is a Sink that remembers something across restarts.
type Resumer interface {
	// Resume passes it the Memo of its last stored receipt, before any Send.
	Resume(memo []byte)
}

// A Refresher is a Sink whose receiver forgets an alert unless it is repeated.
type Refresher interface {
	// Refresh repeats the alerts that still fire, and drops those whose rule
	// is no longer active. It is to be called about once a minute.
	Refresh(ctx context.Context, active func(rule string) bool) (Receipt, error)
}

// A Receipt is the result of one try.
type Receipt struct {
	// Count is a number of events. It is 0, with no error, if the sink needs
	// Memo to be stored before it goes on.
	Count int
	// Memo, if not nil, is to be stored together with the sink's cursor.
	Memo []byte
	// Reply is the start of what the receiver answered.
	Reply string
}

// Limits say how a sink is to be fed: in what batches, at what pace, and how
// again after a failure.
type Limits struct {
	// Events and Bytes bound a batch. A batch of one event may exceed Bytes.
	Events, Bytes int
	// After a Burst of tries, each further one must wait for Every.
	Every time.Duration
	Burst int
	// Gather is how long the first event of a batch waits for others to join it.
	Gather time.Duration
	// Digest is the least time from one delivered batch to the next. Unlike Every,
	// it lasts through restarts, so the sink must not be a Resumer.
	Digest time.Duration
	// RepeatBatch says that a retry must have the same events as the try that
	// failed, and no newer ones, so that the receiver can recognise it.
	RepeatBatch bool
	// RepeatAfterRestart extends RepeatBatch to a retry after a reload, a restart
	// or a kill. It costs a commit for each batch. The sink must not be a Resumer.
	RepeatAfterRestart bool
	// MaxBackoff, if it is not 0, is the longest wait between two tries that
	// suits the sink.
	MaxBackoff time.Duration
}

// These bound the batch of a sink that may let events wait for long. Once that much
// waits it is sent, whatever Gather and Digest say, so that no backlog builds up.
const (
	DigestEvents = 100_000
	DigestBytes  = 32 << 20
)

// A Failure is an error of Send that says what to do next. Any other error is
// worth a retry with backoff.
type Failure struct {
	Kind FailureKind
	// RetryAfter is 0 unless the receiver asked for a wait.
	RetryAfter time.Duration
	Message    string
	// Partial says that the events have reached some of their recipients, and are
	// not to be sent again. Message tells of the others.
	Partial bool
}

func (f *Failure) Error() string { return f.Message }

// A FailureKind classifies a Failure.
type FailureKind int

// The kinds of Failure.
const (
	Transient     FailureKind = iota // The same batch may succeed later.
	Misconfigured                    // Nothing will succeed until a person acts.
	Refused                          // The receiver objects to an event in the batch.
)
