package stream

import (
	"io/fs"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// keyPrefix starts the key of each stored position.
const keyPrefix = "file/"

// A Position is the stored part of a stream. Its times are in Unix nanoseconds,
// unless they say otherwise.
type Position struct {
	// Path is what its events call it.
	Path string `json:"path"`
	// Log is that path's real name, less any rotation.
	Log string `json:"log"`
	// Generation is higher for later streams.
	Generation int64 `json:"generation"`

	// Holder is the name of the file that holds the content. The fields down to
	// Scheme describe that file, as it was last seen.
	Holder string `json:"holder"`
	content.FileID
	FileSize int64 `json:"file_size"`
	Modified int64 `json:"modified"`
	// Born is 0 if the file system does not say.
	Born    int64 `json:"born,omitempty"`
	Archive bool  `json:"archive,omitempty"`
	// Scheme is set if the holder's name is none of the usual ones for a rotation.
	Scheme naming.Scheme `json:"scheme,omitempty"`

	content.Fingerprint
	// Size is that of the content, which for an archive is more than FileSize.
	Size int64 `json:"size"`
	// Offset is where the first unfinished record starts.
	Offset int64 `json:"offset"`
	// Replay is 0, or the later offset up to which records are done and only read again.
	Replay int64 `json:"replay,omitempty"`
	// Landmarks are earlier places in the content, the nearest first.
	Landmarks []Landmark `json:"landmarks,omitempty"`
	Holes     []Hole     `json:"holes,omitempty"`

	// Original is set if it has had the log's name, so that it is no copy.
	Original bool `json:"original,omitempty"`
	// Copy is set if it only repeats another stream. It is then not read.
	Copy bool `json:"copy,omitempty"`
	// Skipped is set while all before Offset is history, and nothing has been read.
	Skipped bool `json:"skipped,omitempty"`
	// CopyTruncated is set if copytruncate has ended it, perhaps within a line.
	CopyTruncated bool `json:"truncated,omitempty"`
	// HolderTruncated is the stored form of [Loss.Truncated]. Once the next stream has
	// the holder, a restart could not tell it any more.
	HolderTruncated bool `json:"holder_truncated,omitempty"`
	// Final is set if it cannot grow.
	Final bool `json:"sealed,omitempty"`
	// LostAt is the Unix second since which no file holds it, or 0.
	LostAt int64 `json:"gone,omitempty"`
}

// LooksUnchanged reports whether info has the size and the time that the holder had.
func (p *Position) LooksUnchanged(info fs.FileInfo) bool {
	return info.Size() == p.FileSize && info.ModTime().UnixNano() == p.Modified
}
