// Package stream is the sink for what cannot be read back: standard output, a
// named pipe or a device. After a crash it may repeat its last events.
package stream

import (
	"context"
	"io"
	"os"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

type stream struct {
	w       io.Writer
	printer render.Printer
	limits  sink.Limits
	// closer is nil for standard output, which stays open.
	closer io.Closer
	buf    []byte
}

const (
	maxEvents = 10_000
	maxBytes  = 256 << 10
)

// To returns the constructor of sinks that write to stdout, and never close it.
func To(stdout io.Writer) func(configs.Sink) (sink.Sink, error) {
	return func(cfg configs.Sink) (sink.Sink, error) {
		limits := sink.Limits{Events: maxEvents, Bytes: maxBytes}
		return &stream{w: stdout, printer: render.NewPrinter(stdout, cfg.Format), limits: limits}, nil
	}
}

// Open returns a sink on the named pipe or the device at the config's path.
func Open(cfg configs.Sink, maxBackoff time.Duration) (sink.Sink, error) {
	// It is opened for reading too, so that a named pipe needs no reader yet.
	f, err := os.OpenFile(cfg.Path, os.O_RDWR|os.O_APPEND, 0)
	if err != nil {
		return nil, err
	}
	limits := sink.Limits{Events: maxEvents, Bytes: maxBytes, MaxBackoff: maxBackoff}
	return &stream{w: f, closer: f, printer: render.Printer{Format: cfg.Format}, limits: limits}, nil
}

func (s *stream) Limits() sink.Limits { return s.limits }

// Send returns when ctx ends, even if the reader has stopped reading. A write
// to standard output cannot be interrupted, so that one is left behind.
func (s *stream) Send(ctx context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	receipt := sink.Receipt{Count: len(batch)}
	lines, err := render.AppendEncoded(s.buf[:0], s.printer, batch...)
	if err != nil {
		return receipt, err
	}
	s.buf = nil // The buffer belongs to the write until that returns.
	done := make(chan error, 1)
	go func() {
		_, err := s.w.Write(lines)
		done <- err
	}()
	select {
	case err := <-done:
		s.buf = lines
		return receipt, err
	case <-ctx.Done():
		return receipt, ctx.Err()
	}
}

func (s *stream) Close() error {
	if s.closer == nil {
		return nil
	}
	return s.closer.Close()
}
