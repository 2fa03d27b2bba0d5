// Package sourcetest runs one type of source in a test, with a receiver that
// stores what a daemon would.
package sourcetest

import (
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Reader is the code under test, for one run of a daemon.
type Reader interface {
	// Configure starts or reloads it, and Close stops it.
	Configure(sources []configs.Source, outputFiles []string)
	Close()
	// Settle returns once it has nothing more to send.
	Settle()
}

// A Rig is a reader on a folder of its own.
type Rig struct {
	*testing.T
	*Receiver
	Dir string
	// Config is the keys of the source that Start applies.
	Config string
	// Logged is what the reader has logged.
	Logged testenv.Buffer
	// Host is made anew by each start, and Prepare may then change it.
	Host    *feed.Host
	Prepare func(*feed.Host)

	newReader func() Reader
	reader    Reader
}

// New returns a rig that is not started. The test runs in parallel.
func New(t *testing.T, config string, newReader func() Reader) *Rig {
	t.Parallel()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	testenv.Check(t, err)
	r := &Rig{T: t, Receiver: NewReceiver(), Dir: dir, Config: config, newReader: newReader}
	t.Cleanup(func() {
		r.Stop()
		if t.Failed() {
			t.Log(r.Logged.String())
		}
	})
	return r
}

// Path returns that of a file in the rig's folder.
func (r *Rig) Path(name string) string { return filepath.Join(r.Dir, name) }

// Start starts a reader with what has been saved.
func (r *Rig) Start() *Rig {
	r.Helper()
	r.Host = feed.NewHost(slog.New(slog.NewTextHandler(&r.Logged, &slog.HandlerOptions{Level: slog.LevelDebug})), r.Saved)
	if r.Prepare != nil {
		r.Prepare(r.Host)
	}
	r.reader = r.newReader()
	r.Configure("name = 's'\n" + r.Config)
	return r
}

// Configure reloads the reader with the keys of another source.
func (r *Rig) Configure(source string, outputFiles ...string) {
	r.Helper()
	path := testenv.Write(r, r.Path(".conf/c.toml"), "[[source]]\n"+strings.ReplaceAll(source, "paths = '", "paths = '../"))
	cfg, err := configs.Load(configs.Options{Path: path})
	testenv.Check(r, err, os.RemoveAll(filepath.Dir(path)))
	r.reader.Configure(cfg.Sources, outputFiles)
}

// Stop stops the reader, if it is running.
func (r *Rig) Stop() {
	if r.reader != nil {
		r.reader.Close()
		r.reader = nil
	}
}

// Down stops the reader, does something, and starts another.
func (r *Rig) Down(meanwhile func()) {
	r.Helper()
	r.Stop()
	meanwhile()
	r.Start()
}

// Drain stops a goroutine, and passes what it still sends to handle.
func (r *Rig) Drain(runner *feed.Runner, handle func(record.Batch)) {
	runner.Stop()
	for {
		select {
		case b := <-r.Host.Batches:
			handle(b)
		case <-runner.Done:
			return
		}
	}
}

// Until receives batches until done returns true.
func (r *Rig) Until(what string, done func() bool) {
	r.Helper()
	for began := time.Now(); !done(); {
		select {
		case b := <-r.Host.Batches:
			r.Handle(b)
		case <-time.After(2 * time.Millisecond):
		}
		if time.Since(began) > testenv.Patience {
			r.Fatalf("gave up waiting until %s; got %.500q", what, r.Lines)
		}
	}
}

// Expect waits for the words of want as lines, and for nothing else to follow.
func (r *Rig) Expect(want string) {
	r.Helper()
	r.ExpectLines(strings.Fields(want)...)
}

// ExpectLines is Expect for lines with spaces in them.
func (r *Rig) ExpectLines(want ...string) {
	r.Helper()
	r.Until(fmt.Sprintf("%.200q has come", want), func() bool { return len(r.Lines) >= len(want) })
	r.reader.Settle()
	if !slices.Equal(r.Lines, want) {
		r.Fatalf("got %.300q, want %.300q", r.Lines, want)
	}
	r.Lines = nil
}

// Add appends each word to a file, as a line.
func (r *Rig) Add(name, words string) {
	r.Helper()
	testenv.Check(r, os.MkdirAll(filepath.Dir(r.Path(name)), 0o755))
	testenv.Append(r, r.Path(name), strings.Join(strings.Fields(words), "\n")+"\n")
}

// Counters returns those of the source that Start has applied.
func (r *Rig) Counters() *feed.Counters { return r.Host.Counters("s") }

// Numbers returns the words prefix0 to prefix(n-1).
func Numbers(prefix string, n int) string {
	var words strings.Builder
	for i := range n {
		fmt.Fprint(&words, prefix, i, " ")
	}
	return words.String()
}

// Choose returns one of the choices at random.
func Choose[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// Chop returns a reader that gives a random number of bytes at a time, or with
// seed 0, as many as it is asked for.
func Chop(text string, seed uint64) io.Reader {
	if seed == 0 {
		return strings.NewReader(text)
	}
	return choppy{strings.NewReader(text), rand.New(rand.NewPCG(seed, 0))}
}

type choppy struct {
	r      io.Reader
	random *rand.Rand
}

func (c choppy) Read(p []byte) (int, error) {
	return c.r.Read(p[:min(len(p), 1+c.random.IntN(1<<c.random.IntN(14)))])
}
