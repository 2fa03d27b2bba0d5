package discovery

import (
	"cmp"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/watcher/internal/file/naming"
)

// addUsualRotations assigns files with names like app.log.1 to their logs.
func (b *builder) addUsualRotations() {
	for realFolder, folder := range b.folders {
		for _, entry := range b.List(folder) {
			if entry.Type().IsRegular() {
				b.addUsualRotation(entry, folder, realFolder)
			}
		}
	}
}

func (b *builder) addUsualRotation(entry fs.DirEntry, folder, realFolder string) {
	path := naming.Join(folder, entry.Name())
	facts := b.lister.Facts(path)
	for _, base := range facts.Bases {
		name := naming.Join(realFolder, entry.Name())
		log := naming.Join(realFolder, base)
		current := b.matches[log]
		if match := b.matches[name]; match != nil {
			// Names like node.1 are separate logs unless there is a node.
			if current == nil && b.pathOf(log) == "" {
				continue
			}
			match.Log = log
			match.Number = facts.Number
			match.Ambiguous = facts.Ambiguous
			return
		}
		f := &File{Name: name, Log: log, Number: facts.Number}
		b.inheritFromLog(f, naming.Join(folder, base))
		if f.Cover == nil || facts.Ambiguous && base == facts.Bases[0] {
			continue
		}
		// An excluded name counts only by a scheme, which content has proved.
		if !f.Cover.Excludes(path) && b.stat(f, entry) {
			b.Files = append(b.Files, f)
			b.rotations[name] = f
		}
		return
	}
}

// inheritFromLog gives a rotation the path and the cover of its log. logPath
// stands in if the log has no current file.
func (b *builder) inheritFromLog(f *File, logPath string) {
	if current := b.matches[f.Log]; current != nil {
		f.Path = current.Path
		f.Cover = current.Cover
		return
	}
	f.Path = logPath
	f.Cover = b.lister.Facts(logPath).Cover
}

// addSchemeRotations assigns the files that fit a scheme to their logs.
func (b *builder) addSchemeRotations(schemes []naming.LogScheme) {
	for folder, index := range b.indexByFolder(schemes) {
		for _, entry := range b.List(folder) {
			if !entry.Type().IsRegular() {
				continue
			}
			name := naming.Join(folder, entry.Name())
			if scheme, ok := index.Find(name); ok && !b.lister.BelongsToOther(name, scheme.Log, b.Walker) {
				b.addSchemeRotation(name, entry, scheme)
			}
		}
	}
}

// indexByFolder returns the schemes that apply in each folder.
func (b *builder) indexByFolder(schemes []naming.LogScheme) map[string]naming.SchemeIndex {
	slices.SortFunc(schemes, func(x, y naming.LogScheme) int { return cmp.Compare(x.Log, y.Log) })
	indexes := map[string]naming.SchemeIndex{}
	foldersOf := map[string][]string{}
	for _, scheme := range schemes {
		pattern := filepath.Dir(string(scheme.Scheme))
		if foldersOf[pattern] == nil {
			foldersOf[pattern] = b.Folders(naming.Join(pattern, "*"))
		}
		for _, folder := range foldersOf[pattern] {
			if indexes[folder] == nil {
				indexes[folder] = naming.SchemeIndex{}
			}
			indexes[folder].Add(scheme)
		}
	}
	return indexes
}

func (b *builder) addSchemeRotation(name string, entry fs.DirEntry, scheme naming.LogScheme) {
	f := &File{Name: name, Log: scheme.Log, Scheme: scheme.Scheme, Number: b.lister.Facts(name).Number}
	b.inheritFromLog(f, b.pathOf(scheme.Log))
	if f.Cover == nil {
		return
	}
	listed := cmp.Or(b.matches[name], b.rotations[name])
	switch {
	case listed == nil:
		hasNumber := strings.Contains(filepath.Base(string(f.Scheme)), "*")
		f.Unrelated = !hasNumber && !naming.HasStem(name, f.Log) && !f.Cover.declares(name)
		if b.stat(f, entry) {
			b.Files = append(b.Files, f)
		}
	case listed.Log != naming.Uncompressed(name) && listed.Log != name && !listed.Ambiguous:
		// Its usual name says whose it is.
	case listed.Followed:
		listed.Log = f.Log
		listed.Scheme = f.Scheme
		listed.Number = f.Number
		listed.Ambiguous = !naming.IsCompressed(name)
	default:
		f.Info = listed.Info
		*listed = *f
	}
}
