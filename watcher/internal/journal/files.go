package journal

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

// runtimeJournal is where journald writes until it can write to the disk.
const runtimeJournal = "/run/log/journal"

// A journalFile is what the header of a journal file says about its entries.
// The layout is part of systemd's documented Journal File Format.
type journalFile struct {
	path, id, sequence string
	// first and last are the numbers of its entries. In a file that has none,
	// first is 0, and last is that of the file before it.
	first, last uint64
	entries     uint64
	// firstTime and lastTime are in microseconds since 1970.
	firstTime, lastTime uint64
	// lastBoot and lastMonotonic say when, in which boot, the last entry was written.
	lastBoot      string
	lastMonotonic uint64
}

// isDense reports whether the file has every number from its first to its last.
// Other files do not, where journald shares out one count among several users.
func (f journalFile) isDense() bool { return f.entries == f.last-f.first+1 }

// isVolatile reports whether journald may yet copy the file's entries to the disk.
func (f journalFile) isVolatile() bool { return strings.HasPrefix(f.path, runtimeJournal+"/") }

func readJournalFile(path string) (journalFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return journalFile{}, err
	}
	defer file.Close()
	var header [208]byte
	_, err = io.ReadFull(file, header[:])
	if _, isReadError := errors.AsType[*fs.PathError](err); isReadError {
		return journalFile{}, err
	}
	if err != nil || string(header[:8]) != "LPKSHHRH" {
		return journalFile{}, fmt.Errorf("%s is damaged, or is not a journal file", path)
	}
	id := func(offset int) string { return hex.EncodeToString(header[offset : offset+16]) }
	number := func(offset int) uint64 { return binary.LittleEndian.Uint64(header[offset:]) }
	return journalFile{
		path: path, id: id(24), lastBoot: id(56), sequence: id(72),
		entries: number(152), last: number(160), first: number(168),
		firstTime: number(184), lastTime: number(192), lastMonotonic: number(200),
	}, nil
}

// A journalListing is the files of a journal at one moment, oldest first.
type journalListing struct {
	files []journalFile
	// problems says why files or folders are missing from it.
	problems []error
}

var machineID = lazy.Regexp(`^[0-9a-f]{32}$`)

// listJournal looks where journalctl does: in a folder, and in those directly
// under it that are named by a machine's id.
func listJournal(directory string) journalListing {
	var l journalListing
	if directory != "" {
		if _, err := os.Stat(directory); err != nil {
			l.problems = append(l.problems, err)
			return l
		}
		l.addFolder(directory, machineID().MatchString)
	} else {
		thisMachine, _ := os.ReadFile("/etc/machine-id") // Without one, there is no journal on the disk.
		l.addFolder(runtimeJournal, machineID().MatchString)
		l.addFolder("/var/log/journal", func(name string) bool { return name == strings.TrimSpace(string(thisMachine)) })
	}
	slices.SortFunc(l.files, func(a, b journalFile) int {
		return cmp.Or(cmp.Compare(a.firstTime, b.firstTime), cmp.Compare(a.path, b.path))
	})
	return l
}

func (l *journalListing) addFolder(folder string, enter func(name string) bool) {
	names, err := os.ReadDir(folder)
	l.note(err)
	for _, name := range names {
		path := filepath.Join(folder, name.Name())
		switch {
		case enter(name.Name()):
			l.addFolder(path, func(string) bool { return false })
		case !name.Type().IsRegular() && name.Type() != fs.ModeSymlink:
		case strings.HasSuffix(path, ".journal") || strings.HasSuffix(path, ".journal~"):
			file, err := readJournalFile(path)
			l.note(err)
			if err == nil {
				l.files = append(l.files, file)
			}
		}
	}
}

func (l *journalListing) note(err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		l.problems = append(l.problems, err)
	}
}

// names changes when a file comes, goes, or becomes readable.
func (l journalListing) names() []string {
	names := pathsOf(l.files)
	for _, problem := range l.problems {
		names = append(names, problem.Error())
	}
	return names
}

// sequences returns the id of each sequence once.
func (l journalListing) sequences() []string {
	var ids []string
	listed := map[string]bool{}
	for _, f := range l.files {
		if !listed[f.sequence] {
			listed[f.sequence] = true
			ids = append(ids, f.sequence)
		}
	}
	return ids
}

// after returns the files of a sequence that have entries after a number, in order.
func (l journalListing) after(sequence string, number uint64) []journalFile {
	var files []journalFile
	for _, f := range l.files {
		if f.sequence == sequence && f.entries > 0 && f.last > number {
			files = append(files, f)
		}
	}
	slices.SortFunc(files, func(a, b journalFile) int { return cmp.Compare(a.first, b.first) })
	return files
}

// newest returns the file of a sequence with the highest number, or the zero file.
func (l journalListing) newest(sequence string) journalFile {
	var newest journalFile
	for _, f := range l.files {
		if f.sequence == sequence && (f.last > newest.last || f.last == newest.last && f.entries > 0) {
			newest = f
		}
	}
	return newest
}

// holding returns the file of a sequence whose range has a number.
func (l journalListing) holding(sequence string, number uint64) (journalFile, bool) {
	for _, f := range l.files {
		if f.sequence == sequence && f.entries > 0 && f.first <= number && number <= f.last {
			return f, true
		}
	}
	return journalFile{}, false
}

func pathsOf(files []journalFile) []string {
	var paths []string
	for _, f := range files {
		paths = append(paths, f.path)
	}
	return paths
}

// stillInPlace reports whether none of the files has been rotated or deleted.
func stillInPlace(files []journalFile) bool {
	for _, listed := range files {
		now, err := readJournalFile(listed.path)
		if err != nil || now.id != listed.id {
			return false
		}
	}
	return true
}
