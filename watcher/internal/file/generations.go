package file

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

const (
	// settleTries and settlePause bound the wait for a rotation that is under way.
	settleTries = 20
	settlePause = 100 * time.Millisecond
)

// A Generation is what a log got between two rotations, in the file that holds it now.
type Generation struct {
	Covered
	// Stream is the ID of the stream that the file holds, if the follower has one.
	Stream string
	// ContentID stays the same when the file is renamed or compressed, but not when it grows.
	ContentID string
	// Offset is where the records start that the follower has yet to hand over.
	// It is math.MaxInt64 for a file that it does not read.
	Offset int64
	// Info may be nil if Err is not.
	Info fs.FileInfo
	Err  error

	// fingerprint is what the file has to hold.
	fingerprint content.Fingerprint
	isCopy      bool
}

// Generations returns the files of [FindWithRotations] that were last written at
// a wanted time, each generation once. It also returns the paths that cannot be read.
func (f *Follower) Generations(ctx context.Context, sources []configs.Source, outputFiles []string, wanted func(modified time.Time) bool) ([]Generation, error) {
	for tries := 1; ; tries++ {
		// The survey comes second, so that it has seen every file that was found.
		files, errs := FindWithRotations(sources, outputFiles)
		generations := statAll(files, wanted)
		isSettled := false
		identify := func() {
			f.survey()
			isSettled = f.matchStreams(generations)
			for path, err := range errs {
				generations = append(generations, Generation{Covered: Covered{path, f.surveyor.Lister().SourcesNear(path)}, Err: err})
			}
		}
		if !f.do(ctx, identify) {
			return nil, ctx.Err()
		}
		if isSettled || tries == settleTries {
			generations = withoutCopies(generations)
			addContentIDs(generations)
			return generations, nil
		}
		select {
		case <-time.After(settlePause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func statAll(files []Covered, wanted func(modified time.Time) bool) (generations []Generation) {
	for _, file := range files {
		info, err := os.Stat(file.Path)
		if errors.Is(err, fs.ErrNotExist) {
			err = content.ErrMoved
		}
		if err != nil || info.Size() > 0 && wanted(info.ModTime()) {
			generations = append(generations, Generation{Covered: file, Offset: math.MaxInt64, Info: info, Err: err})
		}
	}
	return generations
}

// matchStreams completes the generations whose file holds a stream. It returns
// false if it is not yet clear of some stream which file holds it.
func (f *Follower) matchStreams(generations []Generation) (isSettled bool) {
	isSettled = true
	byFile := map[content.FileID]*stream.Stream{}
	for _, s := range f.table.Streams {
		if s.State() == stream.Missing || s.State() == stream.MaybeCopy {
			isSettled = false
		}
		// A stream with neither content nor a position stands for a file that cannot be decoded.
		if s.HasFile() && (!s.Archive || !s.IsBlank()) {
			byFile[s.FileID] = s
		}
	}
	for i := range generations {
		g := &generations[i]
		if g.Err != nil {
			continue
		}
		s := byFile[content.IDOf(g.Info)]
		if s == nil {
			continue
		}
		g.fingerprint = s.Fingerprint
		g.isCopy = s.Copy
		if s.Copy {
			s = s.Family.Latest(func(other *stream.Stream) bool { return !other.Copy && other.StartsLike(s.HeadKeys()) })
		}
		if s != nil {
			g.Stream = s.ID
			g.Offset = f.handedOverUpTo(s)
		}
	}
	return isSettled
}

// handedOverUpTo returns the offset of a stream's first record that the receiver has not taken.
func (f *Follower) handedOverUpTo(s *stream.Stream) int64 {
	for _, b := range f.table.Outbox.Batch.Blocks {
		if b.Stream == s.ID && !b.Replayed && len(b.Data) > 0 {
			return b.RecordAt(0).Offset
		}
	}
	return max(s.Offset, s.Replay)
}

// withoutCopies leaves out each copy whose original is there too.
func withoutCopies(generations []Generation) []Generation {
	originals := map[string]bool{}
	for _, g := range generations {
		if !g.isCopy && g.Stream != "" {
			originals[g.Stream] = true
		}
	}
	return slices.DeleteFunc(generations, func(g Generation) bool { return g.isCopy && originals[g.Stream] })
}

// addContentIDs goes by a file's first bytes and its time, which compressing it
// keeps, at least to the second. Files that agree in both are numbered.
func addContentIDs(generations []Generation) {
	alike := map[string]int{}
	for i := range generations {
		g := &generations[i]
		if g.Err != nil {
			continue
		}
		head, err := headOf(g.Path, g.Info)
		if err != nil {
			g.Err = err
			continue
		}
		if g.Stream == "" {
			g.fingerprint.SetHead(head)
		}
		name := fmt.Sprint(content.Sum(head), "/", g.Info.ModTime().Unix())
		alike[name]++
		g.ContentID = fmt.Sprint(name, "/", alike[name])
	}
}

// Use passes the generation's file to read. It returns [content.ErrMoved] if the
// path has another file by now, or the file other content, before or afterwards.
func (g *Generation) Use(read func(*os.File) error) error {
	if g.Err != nil {
		return g.Err
	}
	r, err := content.Open(g.Path, content.IDOf(g.Info))
	if err != nil {
		return err
	}
	defer r.Close()
	if !g.fingerprint.HasHead(content.ReadHead(r)) {
		return content.ErrMoved
	}
	err = read(r.File)
	if r.Archive == nil && !g.fingerprint.HasHead(content.ReadHead(r)) {
		return content.ErrMoved // It has been truncated meanwhile.
	}
	return err
}
