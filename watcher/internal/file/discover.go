package file

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"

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
	followed bool   // a glob matches it
	scheme   scheme // by which it is known as a rotation, unless it has a usual name
	// stranger marks a name that has nothing to do with the log's. The file may
	// hold a stream that was moved there, but is no new generation.
	stranger bool
	doubtful bool // it could just as well be a log of its own
	number   int  // of its rotation
}

func (f *found) rotated() bool { return f.name != f.log }

func (f *found) modified() int64 { return f.info.ModTime().UnixNano() }

// A listing is one look at all that the sources cover.
type listing struct {
	*walker
	files, pipes []*found
	// torn has the logs of which a file vanished during the look, so that others
	// of theirs may be missing.
	torn map[string]bool
}

// isHidden reports whether an error, such as a lack of rights, keeps a path out
// of the listing. Nothing is then known of it, not even that it is gone.
func (l *listing) isHidden(path string) bool {
	for ; len(l.errs) > 0; path = filepath.Dir(path) {
		if l.errs[path] != nil {
			return true
		}
		if path == "/" || path == "." {
			break
		}
	}
	return false
}

// excludes reports whether every source of the cover excludes a path.
func (c *cover) excludes(path string) bool {
	matches := func(glob string) bool { return doublestar.MatchUnvalidated(glob, path) }
	return !slices.ContainsFunc(c.sources, func(s configs.Source) bool { return !slices.ContainsFunc(s.Exclude, matches) })
}

// declares reports whether the rotated_paths of the cover match a path.
func (c *cover) declares(path string) bool {
	matches := func(glob string) bool { return doublestar.MatchUnvalidated(resolveGlob(globOfFiles(glob)), path) }
	return slices.ContainsFunc(c.sources, func(s configs.Source) bool { return slices.ContainsFunc(s.RotatedPaths, matches) })
}

// resolveGlob resolves the links in the part of a glob that has no wildcard.
func resolveGlob(glob string) string {
	folder, pattern := doublestar.SplitPattern(glob)
	return join(configs.EscapeGlob(resolve(folder)), pattern)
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

// coverOfFolder returns the sources that look into a folder, or at a file in one.
// If only links lead there, that is taken to be all of them.
func (d *discovery) coverOfFolder(path string) *cover {
	c := new(cover)
	for _, source := range d.sources {
		if slices.ContainsFunc(slices.Concat(source.Paths, source.RotatedPaths), func(glob string) bool {
			folder, _ := doublestar.SplitPattern(glob)
			return isWithin(path, folder) || isWithin(folder, path) || isWithin(path, resolve(folder))
		}) {
			c.sources = append(c.sources, source)
		}
	}
	if c.sources == nil {
		c.sources = d.sources
	}
	return c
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
	pathOf func(log string) string
	logs   map[string]*found // what globs match, by name
	byName map[string]*found // the rotations that no glob matches
	shown  map[string]string // for each real folder to search for rotations, its path in the globs
}

// list looks once. pathOf returns the path of a log that has been followed before, or "".
func (d *discovery) list(pathOf func(log string) string, schemes []rotationScheme) listing {
	d.oldNames, d.names = d.names, make(map[string]*nameFacts, len(d.names))
	l := look{
		discovery: d, listing: listing{walker: newWalker(), torn: map[string]bool{}},
		pathOf: pathOf, logs: map[string]*found{}, byName: map[string]*found{}, shown: map[string]string{},
	}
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
	l.schemeRotations(schemes)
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
		if log, ok := rsyncTarget(entry.Name()); ok && l.pathOf(join(target, log)) != "" {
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
		case !l.stat(f, entry):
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

// rsyncTarget returns the name that rsync is about to give to a temporary file
// like .app.log.Xy12Ab, which is a longer copy of the file it replaces.
func rsyncTarget(name string) (string, bool) {
	dot := len(name) - len(".XXXXXX")
	if dot < 2 || name[0] != '.' || name[dot] != '.' {
		return "", false
	}
	return name[1:dot], true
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

// stat fills in a file's info, or notes why it cannot.
func (l *look) stat(f *found, entry fs.DirEntry) bool {
	var err error
	f.info, err = os.Stat(f.name)
	switch {
	case err == nil:
		return true
	case !errors.Is(err, fs.ErrNotExist):
		l.errs[f.name] = err
	case entry.Type()&fs.ModeSymlink == 0:
		l.torn[f.log] = true
		for _, base := range rotationOf(entry.Name()).bases {
			l.torn[join(filepath.Dir(f.name), base)] = true
		}
	}
	return false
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
				if current == nil && l.pathOf(log) == "" {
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
			// An excluded name counts only by a scheme, which content has proved.
			if !f.cover.excludes(join(shown, entry.Name())) && l.stat(f, entry) {
				l.files, l.byName[name] = append(l.files, f), f
			}
			break
		}
	}
}

// schemeRotations assigns the files that fit a scheme to their logs.
func (l *look) schemeRotations(schemes []rotationScheme) {
	slices.SortFunc(schemes, func(a, b rotationScheme) int { return cmp.Compare(a.log, b.log) })
	indexes, folders := map[string]schemeIndex{}, map[string][]string{}
	for _, s := range schemes {
		pattern := filepath.Dir(string(s.scheme))
		if folders[pattern] == nil {
			folders[pattern] = l.folders(join(pattern, "*"))
		}
		for _, folder := range folders[pattern] {
			if indexes[folder] == nil {
				indexes[folder] = schemeIndex{}
			}
			indexes[folder].add(s)
		}
	}
	for folder, index := range indexes {
		for _, entry := range l.walker.list(folder) {
			name := join(folder, entry.Name())
			if !entry.Type().IsRegular() {
				continue
			}
			if s, ok := index.find(name); ok && !l.belongsToOther(name, s.log, l.walker) {
				l.addByScheme(name, entry, s)
			}
		}
	}
}

// belongsToOther reports whether a file has the usual name for a rotation of
// another file beside it.
func (d *discovery) belongsToOther(name, log string, w *walker) bool {
	folder, bases := filepath.Dir(name), d.facts(name).bases
	if len(bases) == 0 || bases[0] == uncompressedName(filepath.Base(name)) || join(folder, bases[0]) == log {
		return false
	}
	_, exists := slices.BinarySearchFunc(w.list(folder), bases[0], func(entry fs.DirEntry, base string) int { return cmp.Compare(entry.Name(), base) })
	return exists
}

func (l *look) addByScheme(name string, entry fs.DirEntry, s rotationScheme) {
	f := &found{name: name, log: s.log, path: l.pathOf(s.log), scheme: s.scheme, number: l.facts(name).number}
	if current := l.logs[s.log]; current != nil {
		f.path, f.cover = current.path, current.cover
	} else if f.cover = l.facts(f.path).cover; f.cover == nil {
		return
	}
	listed := cmp.Or(l.logs[name], l.byName[name])
	switch {
	case listed == nil:
		f.stranger = !strings.Contains(filepath.Base(string(s.scheme)), "*") && !hasStem(name, s.log) && !f.cover.declares(name)
		if l.stat(f, entry) {
			l.files = append(l.files, f)
		}
	case listed.log != uncompressedName(name) && listed.log != name && !listed.doubtful: // Its usual name says whose it is.
	case listed.followed:
		listed.log, listed.scheme, listed.number = s.log, s.scheme, f.number
		listed.doubtful = uncompressedName(name) == name
	default:
		f.info = listed.info
		*listed = *f
	}
}
