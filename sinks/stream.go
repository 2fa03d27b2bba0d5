package sinks

import (
	"context"
	"io"
)

// A stream is the stdout sink, and a file sink on a pipe or a device.
type stream struct {
	w       io.Writer
	printer Printer
	closer  io.Closer // nil for stdout
	buf     []byte
}

func newStream(w io.Writer, format string) *stream {
	return &stream{w: w, printer: NewPrinter(w, format)}
}

func (*stream) Limits() Limits { return Limits{Events: 10_000, Bytes: 256 << 10} }

// Send returns when ctx ends, even if the reader has stopped reading. A write
// to standard output cannot be interrupted, so that one is left behind.
func (s *stream) Send(ctx context.Context, batch []Encoded) (Receipt, error) {
	receipt := Receipt{Count: len(batch)}
	lines, err := s.printer.appendBatch(s.buf[:0], batch)
	if err != nil {
		return receipt, err
	}
	s.buf = nil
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

func (p Printer) appendBatch(dst []byte, batch []Encoded) (_ []byte, err error) {
	for _, e := range batch {
		if dst, err = p.appendEncoded(dst, e); err != nil {
			return nil, err
		}
	}
	return dst, nil
}
