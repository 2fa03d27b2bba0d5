package file

import (
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

// ownFiles are those that the process writes. Reading one back would make each
// hit the cause of the next.
type ownFiles struct {
	paths []string
	// held are the files that have had one of the paths, whatever their name is
	// now. They are kept open, so that no new log can get the same inode.
	held map[fileID]*os.File
}

// dropFrom removes own files and their rotations from a listing.
func (o *ownFiles) dropFrom(l *listing, d *discovery) {
	names, inUse := map[string]bool{}, map[fileID]bool{}
	for _, path := range o.paths {
		names[resolve(join(resolve(filepath.Dir(path)), filepath.Base(path)))] = true
		if info, err := os.Stat(path); err == nil {
			inUse[idOf(info)] = true
			if info.Mode().IsRegular() && o.held != nil && o.held[idOf(info)] == nil {
				if file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0); err == nil {
					o.held[idOf(info)] = file
				}
			}
		}
	}
	own := func(f *found) bool {
		id := idOf(f.info)
		if o.held[id] != nil {
			inUse[id] = true
		}
		return inUse[id] || names[f.name] || slices.ContainsFunc(d.facts(f.name).bases, func(base string) bool {
			return names[join(filepath.Dir(f.name), base)]
		})
	}
	l.files, l.pipes = slices.DeleteFunc(l.files, own), slices.DeleteFunc(l.pipes, own)
	if len(l.torn) == 0 {
		o.release(inUse)
	}
}

// release closes all held files but those to keep.
func (o *ownFiles) release(keep map[fileID]bool) {
	for id, file := range o.held {
		if !keep[id] {
			_ = file.Close()
			delete(o.held, id)
		}
	}
}
