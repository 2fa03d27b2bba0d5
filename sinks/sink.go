// Package sinks defines the event, its formats, and one try at delivering a
// batch of events. Queueing, pacing and retrying are the caller's job.
//
// No error or receipt of this package holds a URL's path, a token or a secret.
package sinks

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/logkarp/logkarp/configs"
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

// Limits are a sink's bounds on batches. A batch of one event may exceed Bytes.
type Limits struct {
	Events, Bytes int
	// After a Burst of tries, each further one must wait for Every.
	Every time.Duration
	Burst int
}

// A Failure is an error of Send that says what to do next. Any other error is
// worth a retry with backoff.
type Failure struct {
	Kind       FailureKind
	RetryAfter time.Duration // 0 unless the receiver asked for a wait
	Message    string
}

func (f *Failure) Error() string { return f.Message }

// A FailureKind classifies a Failure.
type FailureKind int

// The kinds of Failure.
const (
	Transient     FailureKind = iota // the same batch may succeed later
	Misconfigured                    // nothing will, until a person acts
	Refused                          // the receiver objects to an event in the batch
)

// New makes the sink that a validated config describes. A file sink opens its
// file, a sink of type stdout writes to stdout, and none connects before Send.
func New(cfg configs.Sink, stdout io.Writer) (Sink, error) {
	var sink Sink
	var err error
	switch cfg.Type {
	case configs.TypeStdout:
		sink = newStream(stdout, cfg.Format)
	case configs.TypeFile:
		sink, err = newFile(cfg)
	case configs.TypeWebhook:
		sink, err = newWebhook(cfg)
	case configs.TypeNATS:
		sink = newNATS(cfg)
	default:
		err = fmt.Errorf("unknown type %q", cfg.Type)
	}
	if err != nil {
		return nil, configs.Problem{Place: cfg.Place, Message: fmt.Sprintf("sink %q: %v", cfg.Name, err)}
	}
	return sink, nil
}

// Check reports what New would object to, apart from the state of the file
// system, and touches nothing.
func Check(cfg configs.Sink) error {
	if cfg.Type == configs.TypeFile {
		return nil
	}
	sink, err := New(cfg, io.Discard)
	if err != nil {
		return err
	}
	return sink.Close()
}
