package identity

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/discovery"
	"github.com/logkarp/logkarp/watcher/internal/file/naming"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// places lists the folders of a search, each once.
type places struct {
	// walker is not the listing's, because these folders are not to be watched.
	walker *discovery.Walker
	// changedSince leaves out the files that have not changed since then.
	changedSince int64
	filesByName  map[string]*discovery.File
	// taken has the listed files that hold a stream for certain.
	taken    map[*discovery.File]bool
	families map[string]*stream.Family
	// gathered has the places by their folder or glob.
	gathered map[string]*place
}

// A place is the recently changed files of a log's folders, or of one glob of rotated_paths.
type place struct {
	files   []*discovery.File
	byInode map[uint64]*discovery.File
	// byHeadKey and byStem have each file under several keys. They are nil until needed.
	byHeadKey, byStem map[string][]*discovery.File
	// isDeclared is set for rotated_paths, whose files are known to be rotations.
	isDeclared bool
}

func newPlaces(v *survey, changedSince int64) *places {
	ps := &places{
		walker:       discovery.NewWalker(),
		changedSince: changedSince,
		filesByName:  map[string]*discovery.File{},
		taken:        map[*discovery.File]bool{},
		families:     v.table.Families,
		gathered:     map[string]*place{},
	}
	for _, file := range v.Files {
		ps.filesByName[file.Name] = file
	}
	for s, file := range v.holders {
		ps.taken[file] = !s.Copy && !s.IsFresh()
	}
	return ps
}

// placesOf returns where a log's rotations may be.
func (ps *places) placesOf(log string, cover *discovery.Cover) []*place {
	folder := filepath.Dir(log)
	if ps.gathered[folder] == nil {
		ps.gathered[folder] = ps.gather(ps.folderAndChildren(folder), "")
	}
	found := []*place{ps.gathered[folder]}
	for _, source := range cover.Sources {
		for _, declared := range source.RotatedPaths {
			if ps.gathered[declared] == nil {
				glob := discovery.GlobOfFiles(declared)
				ps.gathered[declared] = ps.gather(ps.walker.Folders(glob), glob)
			}
			found = append(found, ps.gathered[declared])
		}
	}
	return found
}

func (ps *places) folderAndChildren(folder string) []string {
	folders := []string{folder}
	for _, entry := range ps.walker.List(folder) {
		if entry.IsDir() || entry.Type()&fs.ModeSymlink != 0 {
			folders = append(folders, naming.Join(folder, entry.Name()))
		}
	}
	return folders
}

// gather makes a place of the files in folders or, with a glob, of those that it matches.
func (ps *places) gather(folders []string, glob string) *place {
	p := &place{byInode: map[uint64]*discovery.File{}, isDeclared: glob != ""}
	for _, folder := range folders {
		realFolder := discovery.Resolve(folder)
		for _, entry := range ps.walker.List(folder) {
			if !entry.Type().IsRegular() || p.isDeclared && !doublestar.MatchUnvalidated(glob, naming.Join(folder, entry.Name())) {
				continue
			}
			file := ps.fileAt(naming.Join(realFolder, entry.Name()))
			if file == nil || ps.taken[file] {
				continue
			}
			if _, changed := content.TimesOf(file.Info); max(changed, file.Modified()) >= ps.changedSince {
				p.files = append(p.files, file)
				p.byInode[file.ID().Inode] = file
			}
		}
	}
	return p
}

// fileAt returns the file of a name. It returns nil if that is gone, or is about to replace a log.
func (ps *places) fileAt(name string) *discovery.File {
	if file := ps.filesByName[name]; file != nil {
		return file
	}
	if log, ok := naming.RsyncTarget(filepath.Base(name)); ok && ps.families[naming.Join(filepath.Dir(name), log)] != nil {
		return nil
	}
	info, err := os.Stat(name)
	if err != nil {
		return nil
	}
	ps.filesByName[name] = &discovery.File{Name: name, Info: info}
	return ps.filesByName[name]
}

// withStem returns the files that may be named after a log with that stem.
func (p *place) withStem(stem string) []*discovery.File {
	if p.byStem == nil {
		p.byStem = map[string][]*discovery.File{}
		for _, file := range p.files {
			for possible := range naming.PossibleStems(file.Name) {
				p.byStem[possible] = append(p.byStem[possible], file)
			}
		}
	}
	return p.byStem[stem]
}

// withHeadKey returns the files whose first bytes have a sum.
func (p *place) withHeadKey(key string, probes *prober) []*discovery.File {
	if p.byHeadKey == nil {
		p.byHeadKey = map[string][]*discovery.File{}
		for _, file := range p.files {
			for _, sum := range headKeysOf(probes.of(file)) {
				p.byHeadKey[sum] = append(p.byHeadKey[sum], file)
			}
		}
	}
	return p.byHeadKey[key]
}

// headKeysOf returns the sums of a file's first 1, 2, 4, … bytes.
func headKeysOf(p *probe) []string {
	if p.headKeys == nil {
		var known content.Fingerprint
		known.SetHead(zeros.Trim(p.head))
		p.headKeys = known.HeadKeys()
	}
	return p.headKeys
}
