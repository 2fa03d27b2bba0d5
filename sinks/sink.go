// Package sinks makes the sinks of a config. A sink tries once to deliver a batch
// of events. Queueing, pacing and retrying are the caller's job.
//
// No error or receipt of this package holds a URL's path, a token or a secret.
package sinks

import (
	"fmt"
	"io"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// A Sink delivers events, for one goroutine at a time. Its Send tries once to
// deliver the leading events of a batch, and its Limits say what batches it takes.
type Sink = sink.Sink

// A Resumer is a [Sink] that remembers something across restarts.
type Resumer = sink.Resumer

// A Refresher is a [Sink] whose receiver forgets an alert unless it is repeated.
type Refresher = sink.Refresher

// A Receipt is the result of one try. It counts the events that were delivered
// or, with an error, attempted.
type Receipt = sink.Receipt

// Limits say how a sink is to be fed: in what batches, at what pace, and how
// again after a failure.
type Limits = sink.Limits

// A Failure is an error of Send that says what to do next. Any other error is
// worth a retry with backoff.
type Failure = sink.Failure

// A FailureKind classifies a [Failure].
type FailureKind = sink.FailureKind

// The kinds of Failure.
const (
	Transient     = sink.Transient     // The same batch may succeed later.
	Misconfigured = sink.Misconfigured // Nothing will succeed until a person acts.
	Refused       = sink.Refused       // The receiver objects to an event in the batch.
)

// New makes the sink that a validated config describes. A file sink opens its
// file, a sink of type stdout writes to stdout, and none connects before Send.
func New(cfg configs.Sink, stdout io.Writer) (Sink, error) {
	row, known := sinkTypes(stdout)[cfg.Type]
	if !known {
		return nil, problem(cfg, fmt.Errorf("unknown type %q", cfg.Type))
	}
	made, err := row.construct(cfg)
	if err != nil {
		return nil, problem(cfg, err)
	}
	return made, nil
}

func problem(cfg configs.Sink, err error) error {
	return configs.Problem{Place: cfg.Place, Message: fmt.Sprintf("sink %q: %v", cfg.Name, err)}
}

// Check reports what New would object to, apart from the state of the file
// system, and touches nothing.
func Check(cfg configs.Sink) error {
	if sinkTypes(io.Discard)[cfg.Type].opensFiles {
		return nil
	}
	made, err := New(cfg, io.Discard)
	if err != nil {
		return err
	}
	return made.Close()
}

// UsesStdout reports whether the sink writes to the stdout that [New] is given.
// Its events then belong to whoever reads this run's output.
func UsesStdout(cfg configs.Sink) bool { return sinkTypes(io.Discard)[cfg.Type].usesStdout }
