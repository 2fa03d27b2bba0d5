package watcher

import (
	"context"
	"io"
	"os"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/file"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
)

// ErrMoved says that a rotation has taken a [Generation] to another file.
// [Watcher.Generations] finds it there.
var ErrMoved = content.ErrMoved

// A Generation is what a log got between two rotations, in the file that holds it now.
type Generation struct {
	File
	// Stream is that of the file's blocks. It is empty if the watcher does not keep track of the file.
	Stream string
	// ContentID stays the same when the file is renamed or compressed, but not when
	// it grows. It is empty if the file cannot be opened.
	ContentID string
	// Offset is where the records start that have not been received from the
	// watcher. It is math.MaxInt64 for a file that the watcher does not read.
	Offset int64
	// Size and Modified are those of the file. They are zero if it cannot be found.
	Size     int64
	Modified time.Time

	file file.Generation
}

// Generations is like [FindWithRotations], and also says what each file is to the
// watcher. It leaves out those whose last write is not wanted. A path that cannot
// be read is a generation whose Read fails. It may be called from any goroutine.
func (w *Watcher) Generations(ctx context.Context, sources []configs.Source, outputFiles []string, wanted func(modified time.Time) bool) ([]Generation, error) {
	found, err := w.files.Generations(ctx, sources, outputFiles, wanted)
	generations := make([]Generation, len(found))
	for i, g := range found {
		generations[i] = Generation{File: File(g.Covered), Stream: g.Stream, ContentID: g.ContentID, Offset: g.Offset, file: g}
		if g.Info != nil {
			generations[i].Size = g.Info.Size()
			generations[i].Modified = g.Info.ModTime()
		}
	}
	return generations, err
}

// Read is like [Part.Read], and also tells handle how many bytes of the file have
// been read. After [ErrMoved], the blocks may have been those of another generation.
func (g *Generation) Read(buf []byte, handle func(b *Block, read int64) error) error {
	return g.file.Use(func(f *os.File) (err error) {
		for part := range Parts(f, g.Path, g.Sources, false) {
			err = part.Read(buf, func(b *Block) error {
				read, _ := f.Seek(0, io.SeekCurrent) // It cannot fail on a regular file.
				return handle(b, read)
			})
		}
		return err
	})
}
