// Package command is the sink that runs a program for each event, with no shell.
//
// Log text never chooses the program, the number of its arguments, or an option.
// The program gets none of the daemon's descriptors, and of its environment only
// a few variables that hold no secret.
package command

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

const (
	// exitTryLater is EX_TEMPFAIL of sysexits.h.
	exitTryLater = 75
	// startRetry is the wait after a program could not start. It stays short,
	// because nothing tells the daemon when the program has been put right.
	startRetry = time.Second
)

type commandSink struct {
	program   string
	arguments []*argument
	// folder is where the program runs. It is empty for the daemon's own.
	folder  string
	timeout time.Duration
	pipes   *pipes
}

// New returns the sink for a config's command. It does not look for the program.
func New(cfg configs.Sink) (sink.Sink, error) {
	arguments, err := parseArguments(cfg.Command[1:])
	if err != nil {
		return nil, err
	}
	s := &commandSink{program: cfg.Command[0], arguments: arguments, timeout: cfg.Timeout, pipes: newPipes()}
	if cfg.Place.File != "" {
		s.folder = filepath.Dir(cfg.Place.File)
	}
	return s, nil
}

func (*commandSink) Limits() sink.Limits { return sink.Limits{Events: 1, Bytes: 1} }

// Close lets go of the pipes that background children still hold.
func (s *commandSink) Close() error {
	s.pipes.close()
	return nil
}

func (s *commandSink) Send(ctx context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	receipt := sink.Receipt{Count: 1}
	args, err := s.argumentsFor(batch[0])
	if err != nil {
		return receipt, err
	}
	if err := ctx.Err(); err != nil {
		return receipt, err
	}
	running, err := s.start(args, slices.Concat(batch[0], []byte("\n")))
	if err != nil {
		return receipt, s.startFailure(err)
	}
	if err := s.await(ctx, running); err != nil {
		return receipt, err
	}
	receipt.Reply = "exit status 0"
	return receipt, nil
}

func (s *commandSink) argumentsFor(encoded sink.Encoded) ([]string, error) {
	e, err := encoded.Decode()
	if err != nil {
		return nil, err
	}
	args := make([]string, len(s.arguments))
	for i, a := range s.arguments {
		args[i], err = a.fill(e)
		if err != nil {
			return nil, s.failure(sink.Refused, fmt.Sprintf("was not run: argument %q: %v", a.source, err))
		}
	}
	return args, nil
}

// await waits for the program to end, and says what that means for the event.
func (s *commandSink) await(ctx context.Context, running *process) error {
	select {
	case <-running.exited:
	case <-ctx.Done():
		running.end(stopGrace)
		return context.Cause(ctx)
	case <-time.After(s.timeout):
		running.end(timeoutGrace)
		return s.failure(sink.Transient, fmt.Sprintf("timed out after %v%s", s.timeout, running.errorOutput.quote(ctx)))
	}
	if running.waitErr == nil {
		return nil
	}
	kind := sink.Refused
	if running.cmd.ProcessState.ExitCode() == exitTryLater {
		kind = sink.Transient
	}
	return s.failure(kind, fmt.Sprintf("ended with %v%s", running.waitErr, running.errorOutput.quote(ctx)))
}

func (s *commandSink) startFailure(err error) *sink.Failure {
	if errors.Is(err, syscall.E2BIG) {
		// That is the event's doing, and no retry would change it.
		return s.failure(sink.Refused, "was not run: the arguments are too long for the system; read the event from standard input")
	}
	hint := ""
	switch {
	case errors.Is(err, syscall.ENOEXEC):
		hint = " (a script has to start with #!)"
	case errors.Is(err, syscall.ENOENT):
		hint = " (it is missing, or the interpreter after its #! is)"
	}
	failure := s.failure(sink.Transient, fmt.Sprintf("cannot start: %v%s", err, hint))
	failure.RetryAfter = startRetry
	return failure
}

func (s *commandSink) failure(kind sink.FailureKind, what string) *sink.Failure {
	return &sink.Failure{Kind: kind, Message: plaintext.Visible(filepath.Base(s.program) + " " + what)}
}
