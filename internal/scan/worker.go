package scan

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher"
)

// A worker does one job after another.
type worker struct {
	*scan
	finder *rules.Finder
	// engine is set only in the mode Events, which needs it for context.
	engine *rules.Engine
	buf    []byte
	// job is the current job, and out is what its current block has to print.
	job     *job
	out     chunk
	lines   lineCounter
	context contextState
	tally   tally
	times   recordTimes
}

func newWorker(s *scan) *worker {
	w := &worker{scan: s, finder: rules.NewFinder(s.Set), tally: newTally()}
	if s.Layout.showsMatches() {
		w.finder.KeepAllMatches()
	}
	if s.Mode == Events {
		w.engine = rules.NewEngine(s.Set, rules.Options{Host: s.host, Plain: w.stampEvents, Log: slog.New(slog.DiscardHandler), Emit: w.emit}, time.Now())
	}
	return w
}

func (w *worker) run(ctx context.Context, jobs <-chan *job) {
	for j := range jobs {
		w.do(ctx, j)
		close(j.out)
	}
}

// errEnough ends the reading of a part whose rest cannot change the output.
var errEnough = errors.New("enough has been selected")

func (w *worker) do(ctx context.Context, j *job) {
	w.job = j
	w.lines = lineCounter{}
	w.context = contextState{}
	w.times.startJob(j.input)
	if w.buf == nil {
		w.buf = make([]byte, watcher.BufferSize)
	}
	err := j.part.Read(w.buf, func(b *watcher.Block) error {
		w.search(b)
		if !w.Span.IsOpen() {
			w.times.stamps.EndBlock(b)
		}
		if out := w.out; !out.isEmpty() {
			w.out = w.spareChunk(len(out.text))
			send(ctx, j.out, out)
		}
		if w.hasEnough() && w.context.owed == 0 {
			j.settled.Store(true)
		}
		if j.settled.Load() {
			return errEnough
		}
		return ctx.Err()
	})
	j.lines = w.lines.before
	if !errors.Is(err, errEnough) {
		j.err = err
	}
}

// hasEnough reports whether the job has selected as many records as matter.
func (w *worker) hasEnough() bool { return w.job.selected >= w.limit }

// selects reports whether a record is selected.
func (w *worker) selects(b *watcher.Block, f *rules.Found) bool {
	return f.Hit() != w.Invert && !w.hasEnough() && w.isInSpan(b, f)
}

// spareChunk returns an empty chunk, which is one that has been printed if there is any.
func (w *worker) spareChunk(size int) chunk {
	select {
	case printed := <-w.printed:
		return printed.emptied()
	default:
		return chunk{text: make([]byte, 0, size)}
	}
}

// search does with a block what the mode asks for.
func (w *worker) search(b *watcher.Block) {
	w.warnings.CheckText(w.finder, b)
	switch {
	case w.Mode == Events:
		w.engine.Process(b, time.Now())
	case w.Mode == Lines && w.Layout.Context != nil:
		w.printNearHits(b)
	case w.Mode == Lines:
		w.printLines(b)
	case w.Mode != Summary && w.Span.IsOpen():
		w.count(b)
	default:
		w.finder.Each(b, w.Invert, func(f *rules.Found) {
			if !w.selects(b, f) {
				return
			}
			w.job.selected++
			if w.Mode == Summary {
				w.tally.add(f.Events(w.host, time.Time{}))
			}
		})
	}
}

// count is the quick way for the modes that need only a number.
func (w *worker) count(b *watcher.Block) {
	n := w.finder.Count(b)
	if w.Invert {
		n = w.finder.Records(b) - n
	}
	w.job.selected = min(w.job.selected+uint64(n), w.limit)
}

func (w *worker) emit(e *sinks.Event, _ []string) {
	w.out.text = append(e.AppendJSON(w.out.text), '\n')
	w.job.selected++
}
