package discovery

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// OutputFiles are those that the process writes. Reading one back would make
// each hit the cause of the next.
type OutputFiles struct {
	Paths []string
	// open has the files that have had one of the paths, whatever their name is
	// now. They are kept open, so that no new log can get the same inode.
	open map[content.FileID]*os.File
}

// removeFrom takes the output files and their rotations out of a listing.
func (o *OutputFiles) removeFrom(listing *Listing, lister *Lister) {
	names := map[string]bool{}
	inUse := map[content.FileID]bool{}
	for _, path := range o.Paths {
		names[Resolve(naming.Join(Resolve(filepath.Dir(path)), filepath.Base(path)))] = true
		if info, err := os.Stat(path); err == nil {
			inUse[content.IDOf(info)] = true
			o.keepOpen(path, info)
		}
	}
	isOutput := func(f *File) bool {
		if o.open[f.ID()] != nil {
			inUse[f.ID()] = true
		}
		namesOutput := func(base string) bool { return names[naming.Join(filepath.Dir(f.Name), base)] }
		return inUse[f.ID()] || names[f.Name] || slices.ContainsFunc(lister.Facts(f.Name).Bases, namesOutput)
	}
	listing.Files = slices.DeleteFunc(listing.Files, isOutput)
	listing.Pipes = slices.DeleteFunc(listing.Pipes, isOutput)
	if len(listing.Incomplete) == 0 {
		o.closeAllBut(inUse)
	}
}

func (o *OutputFiles) keepOpen(path string, info fs.FileInfo) {
	id := content.IDOf(info)
	if !info.Mode().IsRegular() || o.open[id] != nil {
		return
	}
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return // It is still known by its name.
	}
	if o.open == nil {
		o.open = map[content.FileID]*os.File{}
	}
	o.open[id] = file
}

// Close closes the files that are kept open.
func (o *OutputFiles) Close() { o.closeAllBut(nil) }

func (o *OutputFiles) closeAllBut(keep map[content.FileID]bool) {
	for id, file := range o.open {
		if !keep[id] {
			_ = file.Close()
			delete(o.open, id)
		}
	}
}
