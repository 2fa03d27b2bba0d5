package watcher

import (
	"bytes"
	"io"
	"iter"
	"math"
	"os"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/internal/archive"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/readat"
)

// partSize is large enough to make the hand-over cheap, and small enough to
// keep all cores busy to the end.
const partSize = 2 << 20

// A Part is a file, or a stretch of one, that is read once.
type Part struct {
	content io.Reader
	// plain is set if content is known not to be compressed.
	plain    bool
	settings frame.Settings
	origin   *Origin
	// offset is where the part starts in its file.
	offset int64
	// head holds the first bytes of the file, which show its encoding.
	head []byte
}

// Parts yields r as one part. With split, a regular file whose lines do not
// depend on each other comes in several, which may be read at the same time.
// The first source supplies the settings.
func Parts(r io.Reader, path string, sources []configs.Source, split bool) iter.Seq[Part] {
	whole := Part{content: r, settings: frame.SettingsOf(sources[0]), origin: frame.NewOrigin(path, path, sources...)}
	return func(yield func(Part) bool) {
		file, size := splittable(&whole)
		if !split || file == nil {
			yield(whole)
			return
		}
		for from, to := int64(0), int64(0); to < math.MaxInt64; from = to {
			to = nextLine(file, from+partSize)
			if to >= size {
				to = math.MaxInt64 // The last part also takes what is appended meanwhile.
			}
			part := whole
			part.content = io.NewSectionReader(file, from, to-from)
			part.plain = true
			part.offset = from
			if !yield(part) {
				return
			}
		}
	}
}

// splittable returns the part's file and size, if it can be cut at any line feed.
// It also sets the part's head.
func splittable(p *Part) (*os.File, int64) {
	file, ok := p.content.(*os.File)
	if !ok {
		return nil, 0
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Size() <= partSize {
		return nil, 0
	}
	if at, err := file.Seek(0, io.SeekCurrent); err != nil || at != 0 {
		return nil, 0 // It is standard input, part of which someone else has read.
	}
	p.head = readat.Some(file, 0, charset.SniffSize)
	if isArchive, _ := archive.Detect(file); isArchive || !p.settings.CanSplit(p.head) {
		return nil, 0
	}
	return file, info.Size()
}

// nextLine returns the start of the first line after offset, if there is one
// near. A read error is left for the part that holds that place to report.
func nextLine(file *os.File, offset int64) int64 {
	for size := 1 << 10; ; size = min(4*size, BufferSize) {
		data := readat.Some(file, offset, size)
		// Near zeros the text may be UTF-16, where a line feed is half of a character.
		if n := bytes.IndexByte(data, '\n'); n >= 0 && bytes.IndexByte(data, 0) < 0 {
			return offset + int64(n) + 1
		}
		offset += int64(size)
		if len(data) < size {
			return math.MaxInt64
		}
	}
}

// Read passes the part's blocks to handle, until that returns an error. It
// decompresses archives. After a read error, all that came before it
// has been handled. A block is valid during the call, because it may point
// into buf, which has at least half of [BufferSize] bytes.
func (p Part) Read(buf []byte, handle func(*Block) error) error {
	r := p.content
	if !p.plain {
		content, err := archive.Decompress(r)
		if err != nil {
			return err
		}
		defer content.Close()
		r = content
	}
	framer := frame.New(p.settings, p.origin, p.offset, p.head)
	buffer := &frame.Buffer{Bytes: buf}
	for {
		n, err := r.Read(framer.Room(buffer))
		framer.Wrote(buffer, n, time.Time{})
		if err != nil {
			framer.Finish()
		}
		blocks := framer.Take()
		if err != nil {
			blocks = append(blocks, &Block{Origin: p.origin, Ended: true})
		}
		for _, b := range blocks {
			if err := handle(b); err != nil {
				return err
			}
		}
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// Offset returns where the part starts in its file.
func (p Part) Offset() int64 { return p.offset }
