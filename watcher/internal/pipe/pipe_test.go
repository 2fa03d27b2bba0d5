package pipe_test

import (
	"io"
	"os"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/pipe"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

func write(t *testing.T, w io.Writer, text string) {
	t.Helper()
	_, err := io.WriteString(w, text)
	testenv.Check(t, err)
}

// startStdin returns a running source on a real pipe, and the end to write to.
func startStdin(t *testing.T) (*sourcetest.FeedRig, *pipe.Stdin, *os.File) {
	input, writer, err := os.Pipe()
	testenv.Check(t, err)
	t.Cleanup(func() {
		_ = writer.Close()
		_ = input.Close()
	})
	stdin := pipe.NewStdin(input)
	r := sourcetest.NewFeed(t, "type = 'stdin'", stdin.NewFeed)
	r.Start()
	return r, stdin, writer
}

func TestStandardInputEndsOnlyAfterItsLastLineIsReceived(t *testing.T) {
	r, stdin, writer := startStdin(t)
	write(t, writer, "a\nb")
	testenv.Check(t, writer.Close())
	r.Until("the input has ended", func() bool {
		select {
		case <-stdin.Ended():
			return true
		default:
			return false
		}
	})
	if got := strings.Join(r.Lines, " "); got != "a b" || len(r.Saved) > 0 {
		t.Errorf("got the lines %q and the positions %q, want both lines and no position", got, r.Saved)
	}
}

func TestAReloadCutsNoLineOfStandardInput(t *testing.T) {
	r, _, writer := startStdin(t)
	write(t, writer, "a\nfirst-")
	r.Expect("a")
	r.Configure("name = 'renamed'\ntype = 'stdin'")
	write(t, writer, "second\n")
	r.Expect("first-second")
}

func TestClosingPassesOnAnUnfinishedLineOfStandardInput(t *testing.T) {
	r, stdin, writer := startStdin(t)
	write(t, writer, "a\nunfinished")
	r.Expect("a")
	r.Stop()
	stdin.Close(r.Handle)
	if got := strings.Join(append(r.Lines, r.Paused...), " "); got != "unfinished" {
		t.Errorf("got %q, want the unfinished line", got)
	}
}

// A fifoRig reads a real named pipe, and makes a new reader at each reload.
type fifoRig struct {
	*sourcetest.Rig
	named *pipe.Named
	group sync.WaitGroup
}

// fifoReader is the [sourcetest.Reader] of a fifoRig.
type fifoReader struct{ rig *fifoRig }

func (f fifoReader) Configure(sources []configs.Source, _ []string) {
	r := f.rig
	file, err := os.OpenFile(r.Path("fifo"), os.O_RDONLY|unix.O_NONBLOCK, 0)
	testenv.Check(r, err)
	previous := r.named
	r.named = &pipe.Named{Path: r.Path("fifo"), Sources: sources}
	r.named.Start(r.Host, &r.group, file, previous)
}

func (f fifoReader) Close() {
	r := f.rig
	r.named.Stop()
	done := make(chan struct{})
	go func() {
		r.group.Wait()
		close(done)
	}()
	for {
		select {
		case batch := <-r.Host.Batches:
			r.Handle(batch)
		case <-done:
			return
		}
	}
}

func (fifoReader) Settle() {}

func (r *fifoRig) openWriter() *os.File {
	writer, err := os.OpenFile(r.Path("fifo"), os.O_WRONLY, 0)
	testenv.Check(r, err)
	r.Cleanup(func() { _ = writer.Close() })
	return writer
}

func withEachReader(t *testing.T, test func(t *testing.T, r *fifoRig)) {
	for _, reader := range []string{configs.ReaderBlock, configs.ReaderTail} {
		t.Run(reader, func(t *testing.T) {
			r := new(fifoRig)
			r.Rig = sourcetest.New(t, "paths = 'fifo'\nreader = '"+reader+"'", func() sourcetest.Reader { return fifoReader{r} })
			testenv.Check(t, unix.Mkfifo(r.Path("fifo"), 0o600))
			r.Start()
			test(t, r)
		})
	}
}

func TestEachWriterOfANamedPipeEndsItsLastLineByClosing(t *testing.T) {
	withEachReader(t, func(t *testing.T, r *fifoRig) {
		for _, last := range []string{"first", "second"} {
			writer := r.openWriter()
			write(t, writer, "a\n"+last)
			testenv.Check(t, writer.Close())
			r.Expect("a " + last)
		}
	})
}

func TestAReloadCutsNoLineOfANamedPipe(t *testing.T) {
	withEachReader(t, func(t *testing.T, r *fifoRig) {
		writer := r.openWriter()
		write(t, writer, "a\nfirst-")
		r.Expect("a")
		r.Configure("name = 'renamed'\n" + r.Config)
		write(t, writer, "second\n")
		r.Expect("first-second")
	})
}

func TestALineThatIsLargerThanANamedPipeArrivesWhole(t *testing.T) {
	withEachReader(t, func(t *testing.T, r *fifoRig) {
		long := strings.Repeat("x", 600<<10)
		writer := r.openWriter()
		written := make(chan error, 1)
		go func() {
			_, err := writer.WriteString(long + "\nshort\n")
			written <- err
		}()
		r.ExpectLines(long, "short")
		testenv.Check(t, <-written)
	})
}

func TestTheTailReaderReturnsAFilesBytesInReadsOfAnySize(t *testing.T) {
	t.Parallel()
	const text = "one\n\ntwo\r\nno line end"
	file, err := os.Open(testenv.Write(t, t.TempDir()+"/a.log", text))
	testenv.Check(t, err)
	defer file.Close()
	for _, size := range []int{1, 3, 4, 100} {
		var got strings.Builder
		_, err := io.CopyBuffer(&got, io.NewSectionReader(&pipe.TailReader{File: file}, 0, 1000), make([]byte, size))
		if err != nil || got.String() != text {
			t.Errorf("in reads of %d: got %q and %v, want %q", size, got.String(), err, text)
		}
	}
}
