package stream

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func pipe(t *testing.T) (reader, writer *os.File) {
	reader, writer, err := os.Pipe()
	testenv.Check(t, err)
	t.Cleanup(func() {
		_ = reader.Close()
		_ = writer.Close()
	})
	return reader, writer
}

func rawTo(t *testing.T, w io.Writer) sink.Sink {
	return sinktest.Open(t, To(w), configs.Sink{Name: "out", Type: configs.TypeStdout, Format: configs.FormatRaw})
}

func TestStandardOutputGetsEachLineAndStaysOpen(t *testing.T) {
	reader, writer := pipe(t)
	s := rawTo(t, writer)
	receipt, err := s.Send(t.Context(), sinktest.Encode(sinktest.Event("one"), sinktest.Event("two")))
	testenv.Check(t, err, s.Close(), writer.Close())
	got, err := io.ReadAll(reader)
	if err != nil || receipt.Count != 2 || string(got) != "one\ntwo\n" {
		t.Errorf("got %q, %+v, %v", got, receipt, err)
	}
}

func TestSendEndsWithItsContextThoughNobodyReads(t *testing.T) {
	reader, writer := pipe(t)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = reader.Read(make([]byte, 1))
		cancel()
	}()
	_, err := rawTo(t, writer).Send(ctx, sinktest.Encode(sinktest.Event(strings.Repeat("x", 4<<20))))
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAReaderThatHasGoneShowsAsABrokenPipe(t *testing.T) {
	reader, writer := pipe(t)
	testenv.Check(t, reader.Close())
	_, err := rawTo(t, writer).Send(t.Context(), sinktest.Encode(sinktest.Event("one")))
	if !errors.Is(err, syscall.EPIPE) {
		t.Errorf("got %v", err)
	}
}

func TestANamedPipeTakesEventsBeforeItHasAReader(t *testing.T) {
	path := t.TempDir() + "/pipe"
	testenv.Check(t, syscall.Mkfifo(path, 0o600))
	s, err := Open(configs.Sink{Path: path, Format: configs.FormatRaw}, time.Second)
	testenv.Check(t, err)
	_, err = s.Send(t.Context(), sinktest.Encode(sinktest.Event("one")))
	testenv.Check(t, err)
	reader, err := os.Open(path)
	testenv.Check(t, err, s.Close())
	defer reader.Close()
	got, err := io.ReadAll(reader)
	if err != nil || string(got) != "one\n" {
		t.Errorf("got %q, %v", got, err)
	}
}
