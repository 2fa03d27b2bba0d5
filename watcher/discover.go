package watcher

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/logkarp/logkarp/configs"
)

// A fileID identifies a file for as long as it exists.
type fileID struct {
	Device uint64 `json:"device"`
	Inode  uint64 `json:"inode"`
}

func idOf(info fs.FileInfo) fileID {
	st, _ := info.Sys().(*syscall.Stat_t)
	return fileID{uint64(st.Dev), st.Ino} //nolint:unconvert // Dev is narrower on some systems
}

// A cover is the sources that take a path.
type cover struct {
	sources []configs.Source
	glob    string // by which the first one does
}

// A found is a file that is followed, or is a rotation of one that is.
type found struct {
	name     string // with links resolved
	info     fs.FileInfo
	log      string // the name of the log that it is a generation of
	path     string // what its events call it
	cover    *cover
	followed bool // a glob matches it
	stranger bool // its name has nothing to do with the log's
	doubtful bool // it could just as well be a log of its own
	number   int  // of its rotation
}

func (f *found) rotated() bool { return f.name != f.log }

// A listing is one look at all that the sources cover.
type listing struct {
	*walker
	files, pipes []*found
	// torn is set if a file vanished during the look, so others may be missing.
	torn bool
}

// A discovery lists the files of a set of sources. It opens none.
type discovery struct {
	sources []configs.Source
	own     *ownFiles
	// Matching and parsing each name anew would be most of an idle daemon's work.
	names, oldNames map[string]*nameFacts
	covers          map[string]*cover
}

type nameFacts struct {
	cover *cover // nil if no source takes it
	rotation
}

func newDiscovery(sources []configs.Source, own *ownFiles) *discovery {
	return &discovery{
		sources: slices.DeleteFunc(slices.Clone(sources), func(s configs.Source) bool { return s.Type != configs.TypeFile }),
		own:     own,
		covers:  map[string]*cover{},
	}
}

func (d *discovery) facts(path string) *nameFacts {
	facts := d.names[path]
	if facts != nil {
		return facts
	}
	if facts = d.oldNames[path]; facts == nil {
		facts = &nameFacts{rotation: rotationOf(filepath.Base(path))}
		var first string
		var takers []int
		for i := range d.sources {
			if glob, ok := covers(&d.sources[i], path); ok {
				first, takers = cmp.Or(first, glob), append(takers, i)
			}
		}
		if takers != nil {
			facts.cover = d.coverOf(first, takers)
		}
	}
	d.names[path] = facts
	return facts
}

// coverOf returns one cover for all paths that the same sources take.
func (d *discovery) coverOf(glob string, takers []int) *cover {
	key := fmt.Sprint(takers, glob)
	if d.covers[key] == nil {
		c := &cover{glob: glob}
		for _, i := range takers {
			c.sources = append(c.sources, d.sources[i])
		}
		d.covers[key] = c
	}
	return d.covers[key]
}

// A look is a listing in the making.
type look struct {
	*discovery
	listing
	known func(log string) bool
	logs  map[string]*found // what globs match, by name
	shown map[string]string // for each real folder to search for rotations, its path in the globs
}

// list looks once. known says whether a log has been followed before.
func (d *discovery) list(known func(log string) bool) listing {
	d.oldNames, d.names = d.names, make(map[string]*nameFacts, len(d.names))
	l := look{discovery: d, listing: listing{walker: newWalker()}, known: known, logs: map[string]*found{}, shown: map[string]string{}}
	seen := map[string]bool{}
	for _, s := range d.sources {
		for _, glob := range s.Paths {
			for _, folder := range l.folders(glob) {
				if !seen[folder] {
					seen[folder] = true
					l.match(folder)
				}
			}
		}
	}
	for folder, shown := range l.shown {
		l.rotations(folder, shown)
	}
	d.own.dropFrom(&l.listing, d)
	return l.listing
}

func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path // missing, or like /dev/fd/63
}

func join(folder, name string) string {
	if folder == "/" {
		return folder + name
	}
	return folder + "/" + name
}

// match adds the files of a folder that a glob matches.
func (l *look) match(folder string) {
	target := resolve(folder)
	l.shown[target] = folder
	for _, entry := range l.walker.list(folder) {
		path := join(folder, entry.Name())
		cover := l.facts(path).cover
		if cover == nil {
			continue
		}
		name := path
		if entry.Type()&fs.ModeSymlink != 0 {
			name = resolve(path)
			if _, ok := l.shown[filepath.Dir(name)]; !ok {
				l.shown[filepath.Dir(name)] = filepath.Dir(name)
			}
		} else if target != folder {
			name = join(target, entry.Name())
		}
		if first := l.logs[name]; first != nil {
			first.cover = first.cover.with(cover)
			continue
		}
		f := &found{name: name, log: name, path: path, cover: cover, followed: true}
		switch {
		case !l.stat(f):
			l.torn = l.torn || entry.Type()&fs.ModeSymlink == 0 && l.errs[path] == nil
		case f.info.Mode().IsRegular():
			l.files, l.logs[name] = append(l.files, f), f
		case f.info.Mode()&fs.ModeNamedPipe != 0:
			l.pipes, l.logs[name] = append(l.pipes, f), f
		case path == cover.glob && f.info.IsDir():
			l.errs[path] = fmt.Errorf("%s is a folder: name its files, as in %[1]s/*.log", path)
		case path == cover.glob:
			l.errs[path] = fmt.Errorf("%s is neither a regular file nor a named pipe", path)
		}
	}
}

// with returns the cover of a file that has two paths.
func (c *cover) with(other *cover) *cover {
	both := &cover{sources: slices.Clone(c.sources), glob: c.glob}
	for _, s := range other.sources {
		if !slices.ContainsFunc(both.sources, func(have configs.Source) bool { return have.Name == s.Name }) {
			both.sources = append(both.sources, s)
		}
	}
	return both
}

func (l *look) stat(f *found) bool {
	var err error
	if f.info, err = os.Stat(f.name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		l.errs[f.path] = err
	}
	return err == nil
}

// rotations assigns the rotated files of a folder to their logs.
func (l *look) rotations(folder, shown string) {
	for _, entry := range l.walker.list(shown) {
		facts := l.facts(join(shown, entry.Name()))
		if len(facts.bases) == 0 || !entry.Type().IsRegular() {
			continue
		}
		name := join(folder, entry.Name())
		for _, base := range facts.bases {
			log := join(folder, base)
			current, followed := l.logs[log], l.logs[name]
			if followed != nil {
				// Names like node.1 are logs of their own unless there is a node.
				if current == nil && !l.known(log) {
					continue
				}
				followed.log, followed.number, followed.doubtful = log, facts.number, facts.doubtful
				break
			}
			f := &found{name: name, log: log, path: join(shown, base), number: facts.number}
			if f.cover = l.facts(f.path).cover; current != nil {
				f.path, f.cover = current.path, current.cover
			}
			if f.cover == nil || facts.doubtful && base == facts.bases[0] {
				continue
			}
			if l.stat(f) {
				l.files = append(l.files, f)
			} else {
				l.torn = true
			}
			break
		}
	}
}
