package watcher

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// A rig is a watcher on a folder, and a receiver that stores what a daemon would.
type rig struct {
	*testing.T
	dir     string
	config  string
	timing  timing
	prepare func(*follower) // runs before the first sources are applied

	w       *Watcher
	log     testenv.Buffer
	saved   map[string][]byte
	lines   []string
	records []Record
	pieces  map[string]string
	paused  []string
}

// newRig returns one that is not started. config is the keys of a source.
func newRig(t *testing.T, config string) *rig {
	t.Parallel()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	testenv.Check(t, err)
	r := &rig{T: t, dir: dir, config: config, timing: defaultTiming(), saved: map[string][]byte{}, pieces: map[string]string{}}
	// With no poll to fall back on, a missed event shows.
	r.timing.minPoll = time.Hour
	t.Cleanup(func() {
		if r.stop(); t.Failed() {
			t.Log(r.log.String())
		}
	})
	return r
}

func following(t *testing.T, glob string) *rig { return newRig(t, "paths = '"+glob+"'") }

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) start() *rig {
	r.Helper()
	log := slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	if r.w = newWatcher(Options{Saved: r.saved, Log: log}, r.timing); r.prepare != nil {
		r.inside(r.prepare)
	}
	r.configure("name = 's'\n" + r.config)
	return r
}

func (r *rig) configure(source string, own ...string) {
	r.Helper()
	path := testenv.Write(r, r.path(".conf/c.toml"), "[[source]]\n"+strings.ReplaceAll(source, "paths = '", "paths = '../"))
	cfg, err := configs.Load(configs.Options{Path: path})
	testenv.Check(r, err, os.RemoveAll(filepath.Dir(path)))
	plan, err := r.w.Prepare(cfg.Sources, own)
	testenv.Check(r, err)
	r.w.Apply(plan, r.handle)
}

func (r *rig) stop() {
	if r.w != nil {
		r.w.Close(r.handle)
		r.w = nil
	}
}

// down stops the watcher, does something, and starts another with what was saved.
func (r *rig) down(meanwhile func()) {
	r.Helper()
	r.stop()
	meanwhile()
	r.start()
}

// inside runs work on the follower's goroutine, which sees nothing meanwhile.
func (r *rig) inside(work func(*follower)) { r.w.files.do(r.Context(), func() { work(r.w.files) }) }

func (r *rig) unseen(work func()) { r.inside(func(*follower) { work() }) }

func (r *rig) handle(batch Batch) {
	for _, b := range batch.Blocks {
		for record := range b.From(0) {
			key, text := fmt.Sprint(b.Stream, record.Key, record.Offset), string(b.Data[record.Start:record.End])
			if b.Piece != Whole && !b.Anew {
				text = r.pieces[key] + text
			}
			switch {
			case b.Piece == More || b.Piece == Paused:
				if r.pieces[key] = text; b.Piece == Paused {
					r.paused = append(r.paused, text)
				}
			case !b.Replayed:
				r.lines, r.records = append(r.lines, text), append(r.records, record)
			}
		}
	}
	for _, c := range batch.Checkpoints {
		if r.saved[c.Key] = c.Value; c.Value == nil {
			delete(r.saved, c.Key)
		}
	}
	if batch.Stored != nil {
		batch.Stored()
	}
}

// until receives batches until done returns true.
func (r *rig) until(what string, done func() bool) {
	r.Helper()
	for began := time.Now(); !done(); {
		select {
		case b := <-r.w.Batches():
			r.handle(b)
		case <-time.After(2 * time.Millisecond):
		}
		if time.Since(began) > testenv.Patience {
			r.Fatalf("gave up waiting until %s; got %.500q", what, r.lines)
		}
	}
}

// settle waits until surveys find nothing more to do.
func (r *rig) settle() {
	r.Helper()
	for range 3 {
		r.inside((*follower).survey)
		r.until("all is read", func() (idle bool) {
			r.inside(func(f *follower) { idle = len(f.queue) == 0 && f.outboxEmpty() })
			return idle
		})
	}
}

// expect waits for the words of want as lines, and for nothing else to follow.
func (r *rig) expect(want string) {
	r.Helper()
	r.expectLines(strings.Fields(want)...)
}

func (r *rig) expectLines(want ...string) {
	r.Helper()
	r.until(fmt.Sprintf("%.200q has come", want), func() bool { return len(r.lines) >= len(want) })
	if r.settle(); !slices.Equal(r.lines, want) {
		r.Fatalf("got %.300q, want %.300q", r.lines, want)
	}
	r.lines = nil
}

// add appends each word as a line.
func (r *rig) add(name, words string) {
	r.Helper()
	testenv.Check(r, os.MkdirAll(filepath.Dir(r.path(name)), 0o755))
	testenv.Append(r, r.path(name), strings.Join(strings.Fields(words), "\n")+"\n")
}

func (r *rig) rename(from, to string) { testenv.Check(r, os.Rename(r.path(from), r.path(to))) }

func (r *rig) logrotate(name, directives string) {
	r.Helper()
	dir := r.TempDir()
	testenv.Run(r, "logrotate", "--force", "--state", dir+"/state", testenv.Write(r, dir+"/conf", r.path(name)+" {\nrotate 9\n"+directives+"\n}\n"))
}

func (r *rig) openFiles() (n int) {
	r.inside(func(f *follower) { n = f.open })
	return n
}

func (r *rig) status() SourceStatus {
	all, err := r.w.Status(r.Context())
	testenv.Check(r, err)
	return all[0]
}

// numbers returns the words prefix0 to prefix(n-1).
func numbers(prefix string, n int) string {
	var words strings.Builder
	for i := range n {
		fmt.Fprint(&words, prefix, i, " ")
	}
	return words.String()
}
