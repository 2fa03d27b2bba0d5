package scan

import (
	"context"
	"log/slog"
	"slices"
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
	job   *job
	out   []byte
	tally tally
	times recordTimes
}

func newWorker(s *scan) *worker {
	w := &worker{scan: s, finder: rules.NewFinder(s.Set), tally: newTally()}
	if s.Mode == Events {
		w.engine = rules.NewEngine(s.Set, rules.Options{Host: s.host, Plain: w.stampEvents, Log: slog.New(slog.DiscardHandler), Emit: w.emit}, time.Now())
	}
	return w
}

func (w *worker) run(ctx context.Context, jobs <-chan *job) {
	for j := range jobs {
		w.job = j
		w.times.startJob(j.input)
		if w.buf == nil {
			w.buf = make([]byte, watcher.BufferSize)
		}
		w.job.err = w.job.part.Read(w.buf, func(b *watcher.Block) error {
			w.search(b)
			if !w.Span.IsOpen() {
				w.times.stamps.EndBlock(b)
			}
			if out := w.out; len(out) > 0 {
				w.out = w.spareBuffer(len(out))
				send(ctx, w.job.out, out)
			}
			return ctx.Err()
		})
		close(w.job.out)
	}
}

// spareBuffer returns an empty buffer, which is one that has been printed if there is any.
func (w *worker) spareBuffer(size int) []byte {
	select {
	case buffer := <-w.printed:
		return buffer[:0]
	default:
		return make([]byte, 0, size)
	}
}

// search does with a block what the mode asks for.
func (w *worker) search(b *watcher.Block) {
	w.warnings.CheckText(w.finder, b)
	if w.engine != nil {
		w.engine.Process(b, time.Now())
		return
	}
	if w.Mode == Count && w.Span.IsOpen() {
		n := w.finder.Count(b)
		if w.Invert {
			n = w.finder.Records(b) - n
		}
		w.job.selected += uint64(n)
		return
	}
	w.finder.Each(b, w.Invert, func(f *rules.Found) {
		if f.Hit() == w.Invert || !w.isInSpan(b, f) {
			return
		}
		w.job.selected++
		switch w.Mode {
		case Lines:
			w.appendLine(b, f)
		case Summary:
			w.tally.add(f.Events(w.host, time.Time{}))
		default:
		}
	})
}

func (w *worker) emit(e *sinks.Event, _ []string) {
	w.out = append(e.AppendJSON(w.out), '\n')
	w.job.selected++
}

func (w *worker) appendLine(b *watcher.Block, f *rules.Found) {
	if f.Truncated {
		w.Log.Warn("a line is longer than max_line_size; all of it was searched, and a part is printed",
			"path", b.Path, "offset", f.Offset, "limit", b.MaxLineSize)
	}
	w.out = w.appendName(w.out, w.job.input)
	if w.printer.Terminal {
		w.out = w.printer.Append(w.out, highlighted(f))
		return
	}
	w.out = append(w.out, f.Redacted()...)
	// Like grep, this keeps the CR of a line that ends in CRLF.
	if source := &w.job.input.Sources[0]; source.Multiline+source.MultilineStart == "" && b.Records == nil && b.Data[f.End] == '\r' {
		w.out = append(w.out, '\r')
	}
	w.out = append(w.out, '\n')
}

// highlighted joins the matches of all rules in one event.
func highlighted(f *rules.Found) *sinks.Event {
	events := f.Events("", time.Time{})
	if len(events) == 0 {
		return &sinks.Event{Line: string(f.Redacted())}
	}
	all := events[0]
	for _, e := range events[1:] {
		if e.Line == all.Line {
			all.Matches = append(all.Matches, e.Matches...)
		}
	}
	slices.SortStableFunc(all.Matches, func(a, b sinks.Match) int { return a.Start - b.Start })
	return all
}
