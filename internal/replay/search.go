package replay

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/logkarp/logkarp/internal/parse/stamp"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/rules/logtime"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher"
)

// These bound how far a search runs ahead of the merge, and so the memory that its events take.
const (
	findsPerSend = 256
	sendsAhead   = 16
)

// A find is a record that has hit. With no hits, it is a mark: a stamp that only
// shows how far the log's time has come.
type find struct {
	hits  []timed.Hit
	stamp stamp.Stamp
	// source says whose the stamp is.
	source stampSource
}

type stampSource uint8

const (
	noStamp stampSource = iota
	ownStamp
	// nearbyStamp is that of an earlier record. It only gives the find its place.
	nearbyStamp
	// firstStamp and lastStamp are those of the marks at a part's edges.
	firstStamp
	lastStamp
)

// A partSearch searches one part of an input.
type partSearch struct {
	*replay
	// out carries the finds in order. err is set before it is closed.
	out chan []find
	err error

	input  *scan.Input
	stamps logtime.Trail
	finds  []find
	// incomplete is the number of events in finds that still wait for context.
	incomplete int
	// isFirst is set for the part that its input starts with.
	isFirst bool
	// hasBegun says that the part's first stamp has been marked.
	hasBegun bool
}

// searchInput opens an input, and searches its parts on several goroutines. It
// passes them on in order, and closes the channel after the last.
func (r *replay) searchInput(ctx context.Context, in *scan.Input, content io.Reader, searches chan<- *partSearch) {
	defer close(searches)
	// The lines around a hit may lie in another part, so context rules out splitting.
	split := r.Threads > 1 && !r.Set.HasContext()
	isFirst := true
	for part := range watcher.Parts(content, in.Path, in.Sources, split) {
		s := &partSearch{replay: r, input: in, isFirst: isFirst, out: make(chan []find, sendsAhead)}
		isFirst = false
		select {
		case searches <- s:
			go s.run(ctx, part)
		case <-ctx.Done():
			return
		}
	}
}

func (s *partSearch) run(ctx context.Context, part watcher.Part) {
	defer close(s.out)
	buffer := s.buffers.Get().(*[watcher.BufferSize]byte)
	defer s.buffers.Put(buffer)
	engine := rules.NewEngine(s.Set, rules.Options{
		Host: s.host, Plain: s.addFind, Log: slog.New(slog.DiscardHandler),
		Emit: func(*event.Event, []string) { s.incomplete-- },
	}, s.began)
	textChecker := rules.NewFinder(s.Set)
	s.err = part.Read(buffer[:], func(b *watcher.Block) error {
		s.warnings.CheckText(textChecker, b)
		if !s.hasBegun {
			var first stamp.Stamp
			first, s.hasBegun = s.stamps.First(b, s.input.WrittenBy(s.began))
			s.addMark(first, firstStamp, s.hasBegun)
		}
		engine.Process(b, s.began)
		last, ok := s.stamps.EndBlock(b)
		s.addMark(last, lastStamp, ok && b.Ended)
		return s.passOn(ctx)
	})
}

func (s *partSearch) addMark(at stamp.Stamp, edge stampSource, ok bool) {
	if ok {
		s.finds = append(s.finds, find{stamp: at, source: edge})
	}
}

// addFind is the engine's [rules.PlainFunc].
func (s *partSearch) addFind(b *watcher.Block, found *rules.Found, hits []timed.Hit) (emit bool) {
	f := find{hits: slices.Clone(hits), source: ownStamp}
	var outcome stamp.Outcome
	f.stamp, outcome = s.stamps.Of(b.Origin, &found.Record.Record, found.Head())
	if outcome != stamp.Found {
		f.stamp, f.source = s.stampBefore(b, found.Start)
	}
	s.groupByLog(f.hits)
	if f.source == noStamp && s.isFirst && !s.hasBegun || logtime.IsUnreadable(outcome) {
		s.warnings.NoStamp(b.Origin, outcome)
	}
	s.finds = append(s.finds, f)
	s.incomplete += len(hits)
	return true
}

func (s *partSearch) stampBefore(b *watcher.Block, at int) (stamp.Stamp, stampSource) {
	if nearby, ok := s.stamps.Before(b, at); ok {
		return nearby, nearbyStamp
	}
	return stamp.Stamp{}, noStamp
}

// passOn sends the finds whose events are complete. The engine completes them in order.
func (s *partSearch) passOn(ctx context.Context) error {
	n := len(s.finds)
	for waiting := s.incomplete; waiting > 0; waiting -= len(s.finds[n].hits) {
		n--
	}
	for finds := range slices.Chunk(s.finds[:n], findsPerSend) {
		select {
		case s.out <- finds:
		case <-ctx.Done():
		}
	}
	s.finds = slices.Clone(s.finds[n:])
	return ctx.Err()
}

// errEnough ends a read that has found what it was for.
var errEnough = errors.New("enough has been read")

// firstStamps returns the first and the last stamp of a file's first block, if it
// has any. An error is left for the search of the file to report.
func (r *replay) firstStamps(in *scan.Input) (found []stamp.Stamp) {
	file, err := os.Open(in.Path)
	if err != nil {
		return nil
	}
	defer file.Close()
	buffer := r.buffers.Get().(*[watcher.BufferSize]byte)
	defer r.buffers.Put(buffer)
	var stamps logtime.Reader
	for part := range watcher.Parts(file, in.Path, in.Sources, false) {
		_ = part.Read(buffer[:], func(b *watcher.Block) error {
			if s, ok := stamps.First(b, in.WrittenBy(r.began)); ok {
				found = append(found, s)
			}
			if s, ok := stamps.Last(b); ok {
				found = append(found, s)
			}
			return errEnough
		})
	}
	return found
}
