package file

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

var (
	modelSeeds = flag.Int("model.seeds", 60, "how many random histories the model test tries")
	modelFirst = flag.Int("model.first", 0, "the first seed of the model test")
	modelRaces = flag.Bool("model.races", false, "let file operations race with the watcher, so that a seed does not always give the same run")
)

// The model test applies random file operations to two logs, while the watcher
// looks, does not look, is down, or has crashed. The oracle is the list of lines
// that were written: each has to come once, in the order of its log, with no gap.
func TestRandomFileOperationsLoseAndRepeatNothing(t *testing.T) {
	for seed := *modelFirst; seed < *modelFirst+*modelSeeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := newModel(newRig(t, ""), uint64(seed))
			m.begin()
			for range 12 {
				m.round()
			}
			m.compare()
		})
	}
}

// A rotationStyle is one way to rotate a log.
type rotationStyle struct {
	// name is the rotation's path. It has the log's stem and a number put in.
	name string
	// shifts makes 1 the newest number, as logrotate does. Else the numbers rise.
	shifts       bool
	copyTruncate bool
	suffix       string // of the archives
	delayed      bool   // The newest rotation stays plain.
	keepsTime    bool   // An archive is dated as its content was.
}

type modelLog struct {
	stem      string
	style     rotationStyle
	history   string // what it holds before it is followed
	rotations int
	lines     int
	unwritten string // the rest of a line that the writer has paused in
	want      []string
	// longRead says that a fingerprint's worth of the current file has been read and stored.
	longRead bool
}

type model struct {
	*rig
	random *rand.Rand
	logs   []*modelLog
	glob   string
	format string
	// afterStep is called after each system call of a rotation.
	afterStep func()
}

// newModel chooses how two logs are rotated and followed.
func newModel(r *rig, seed uint64) *model {
	random := rand.New(rand.NewPCG(seed, 11))
	m := &model{rig: r, random: random, afterStep: func() {}}
	m.timing.CopyWait = testenv.Patience // No copy is ever left without its truncation.
	m.glob = sourcetest.Choose(random, "logs/{app,db}.log", "logs/*.log", "logs/*", "logs/**")
	m.format = sourcetest.Choose(random, "text", "text", "cri")
	for _, stem := range []string{"app", "db"} {
		style := rotationStyle{
			name: sourcetest.Choose(random, "logs/%s.log.%d", "logs/%s.log-202601%02d", "logs/%s-%d.log", "logs/%s.%d.log", "logs/old/%s.log.%d",
				"logs/old/%s_%d.txt", "logs/2026-01-%02[2]d/%[1]s-%[2]d.log", "far/away/%s.log.%d"),
			copyTruncate: random.IntN(3) == 0, suffix: sourcetest.Choose(random, "", "", ".gz", ".gz", ".zst", ".xz", ".lz4", ".zip"),
			delayed: random.IntN(2) == 0, keepsTime: random.IntN(2) == 0,
		}
		style.shifts = strings.HasSuffix(style.name, ".log.%d")
		m.logs = append(m.logs, &modelLog{stem: stem, style: style, history: "history\n"})
	}
	return m
}

// begin makes the logs, and starts to follow them.
func (m *model) begin() {
	for _, log := range m.logs {
		m.note("%s is rotated as %+v", log.stem, log.style)
		testenv.Write(m, m.Path("logs/"+log.stem+".log"), log.history)
	}
	m.note("following %s as %s", m.glob, m.format)
	m.editSources()
	m.start()
}

func (m *model) note(format string, args ...any) {
	_, _ = fmt.Fprintf(&m.Logged, format+"\n", args...)
}

// editSources writes the same set of files in another way.
func (m *model) editSources() {
	keys := fmt.Sprintf("\nformat = '%s'\nrotated_paths = 'far/away/*'\n", m.format)
	m.Config = "paths = '" + m.glob + "'" + keys
	if m.random.IntN(2) == 0 {
		m.Config = "paths = '" + sourcetest.Choose(m.random, "logs/app.log", "logs/d[b].log") + "'" + keys + "[[source]]\nname = 'rest'\n" + m.Config
	}
}

func (m *model) round() {
	operations := func() {
		for range 1 + m.random.IntN(5) {
			m.operate(sourcetest.Choose(m.random, m.logs...))
		}
	}
	watched := operations
	if !*modelRaces {
		watched = func() {
			for range 1 + m.random.IntN(5) {
				m.unseen(func() { m.operate(sourcetest.Choose(m.random, m.logs...)) })
				m.settle()
			}
		}
	}
	when := sourcetest.Choose(m.random, "watching", "watching", "not looking", "down", "crash")
	m.note("-- %s", when)
	switch when {
	case "watching":
		watched()
	case "not looking":
		m.unseen(operations)
	case "down":
		m.Down(func() {
			operations()
			m.editSources()
		})
	case "crash": // All since the last commit is forgotten.
		saved, lines := maps.Clone(m.Saved), len(m.Lines)
		watched()
		m.settle()
		m.Down(func() { m.Saved, m.Lines = saved, m.Lines[:lines] })
	}
	if m.random.IntN(3) > 0 || !*modelRaces {
		m.note("settle")
		m.settle()
		for _, log := range m.logs {
			log.longRead = len(testenv.Read(m.Path("logs/"+log.stem+".log"))) >= content.FingerprintSize
		}
	}
}

func (m *model) operate(log *modelLog) {
	path := m.Path("logs/" + log.stem + ".log")
	switch operation := m.random.IntN(10); {
	case operation < 5:
		m.write(log, path)
	case operation < 8:
		m.rotate(log, path)
	case operation == 8:
		m.note("touch and chmod %s", log.stem)
		testenv.Check(m, os.Chmod(path, sourcetest.Choose[os.FileMode](m.random, 0o600, 0o644)), os.Chtimes(path, time.Now(), time.Now()))
	default:
		m.replaceWithLongerCopy(log, path)
	}
}

// write adds lines, and may pause in the middle of the last.
func (m *model) write(log *modelLog, path string) {
	text := log.unwritten
	for range sourcetest.Choose(m.random, 1, 1, 3, 100) {
		line := fmt.Sprintf("%s line %d %s", log.stem, log.lines, strings.Repeat("x", m.random.IntN(30)))
		log.lines++
		log.want = append(log.want, line)
		if m.format == "cri" {
			cut := m.random.IntN(len(line))
			line = fmt.Sprintf("%d stdout P %s\n%[1]d stdout F %[3]s", log.lines, line[:cut], line[cut:])
			line = strings.ReplaceAll("\n"+line, "\n", "\n"+log.stem)[1:] // The time makes each line differ.
		}
		text += line + "\n"
	}
	cut := len(text)
	if m.random.IntN(3) == 0 && m.format == "cri" {
		cut = strings.LastIndexByte(text[:cut-1], '\n') + 1
	} else if m.random.IntN(3) == 0 && m.format == "text" {
		cut -= 1 + m.random.IntN(5)
	}
	m.note("write %s up to line %d, less %d bytes", log.stem, log.lines, len(text)-cut)
	testenv.Append(m, path, text[:cut])
	log.unwritten = text[cut:]
	m.tick(path)
}

// tick waits until the file system's clock has moved on, since generations are
// told apart and ordered by their times.
func (m *model) tick(path string) {
	written, err := os.Stat(path)
	testenv.Check(m, err)
	testenv.Eventually(m, "the clock moves", func() bool {
		now, err := os.Stat(testenv.Write(m, m.Path("clock"), "tick"))
		return err == nil && now.ModTime().After(written.ModTime())
	})
}

func (m *model) finishLine(log *modelLog, path string) {
	if log.unwritten != "" {
		testenv.Append(m, path, log.unwritten)
		log.unwritten = ""
		m.tick(path)
	}
}

func (m *model) rotate(log *modelLog, path string) {
	style := log.style
	if testenv.Read(path) == "" {
		return // as with logrotate's notifempty
	}
	if !style.copyTruncate && m.format == "text" {
		m.finishLine(log, path) // A writer finishes its line before it opens the new file.
	}
	m.note("rotate %s", log.stem)
	name := func(number int) string { return m.Path(fmt.Sprintf(style.name, log.stem, number)) }
	log.rotations++
	log.longRead = false
	newest, previous := name(log.rotations), name(log.rotations-1)
	if style.shifts {
		newest, previous = name(1), name(2)
		for number := log.rotations - 1; number > 0; number-- {
			_ = os.Rename(name(number), name(number+1)) // One of the two is there.
			_ = os.Rename(name(number)+style.suffix, name(number+1)+style.suffix)
			m.stepped("shift", name(number))
		}
	}
	if style.delayed && log.rotations > 1 {
		m.compress(previous, style)
	}
	testenv.Check(m, os.MkdirAll(filepath.Dir(newest), 0o755))
	if style.copyTruncate {
		m.create(newest, testenv.Read(path))
	} else {
		testenv.Check(m, os.Rename(path, newest))
		m.stepped("rename to", newest)
	}
	testenv.Write(m, path, "")
	m.stepped("empty", path)
	if !style.delayed {
		m.compress(newest, style)
	}
	m.tick(path)
}

func (m *model) compress(path string, style rotationStyle) {
	if style.suffix == "" {
		return
	}
	info, err := os.Stat(path)
	testenv.Check(m, err)
	archive, err := testenv.Compress([]byte(testenv.Read(path)), style.suffix)
	testenv.Check(m, err)
	m.create(path+style.suffix, string(archive))
	if style.keepsTime {
		testenv.Check(m, os.Chtimes(path+style.suffix, time.Time{}, info.ModTime()))
		m.stepped("date", path+style.suffix)
	}
	testenv.Check(m, os.Remove(path))
	m.stepped("remove", path)
	m.tick(path + style.suffix)
}

// create makes a file as cp and gzip do: empty at first, and then in parts.
func (m *model) create(path, text string) {
	half := len(text) / 2
	for _, part := range []string{"", text[:half], text[half:]} {
		testenv.Append(m, path, part)
		m.stepped(fmt.Sprint("add ", len(part), " bytes to"), path)
	}
}

func (m *model) stepped(what, path string) {
	m.note("%s %s", what, path)
	m.afterStep()
}

// replaceWithLongerCopy does what rsync does.
func (m *model) replaceWithLongerCopy(log *modelLog, path string) {
	content := testenv.Read(path)
	// A short log would be read again, by design. And an unseen copytruncate
	// shows only by the inode, which this changes.
	if !log.longRead || log.style.copyTruncate {
		return
	}
	m.note("rsync %s", log.stem)
	temporary := testenv.Write(m, m.Path("logs/."+log.stem+".log.XyZabc"), content)
	m.write(log, temporary)
	testenv.Check(m, os.Rename(temporary, path))
}

func (m *model) compare() {
	total := 0
	for _, log := range m.logs {
		m.finishLine(log, m.Path("logs/"+log.stem+".log"))
		total += len(log.want)
	}
	// The lines are all on the disk, so surveys that find nothing more to do mean a loss.
	for surveys, began := 0, time.Now(); len(m.Lines) < total && (surveys < 10 || time.Since(began) < 3*frame.ShortPause); surveys++ {
		time.Sleep(10 * time.Millisecond)
		m.settle()
	}
	m.settle()
	for _, log := range m.logs {
		got := slices.DeleteFunc(slices.Clone(m.Lines), func(line string) bool { return !strings.HasPrefix(line, log.stem+" ") })
		for i := range max(len(got), len(log.want)) {
			if i >= len(got) || i >= len(log.want) || got[i] != log.want[i] {
				m.Fatalf("%s has %d lines, want %d; from line %d on, got %.100q, want %.100q",
					log.stem, len(got), len(log.want), i, fmt.Sprint(got[min(i, len(got)):]), fmt.Sprint(log.want[min(i, len(log.want)):]))
			}
		}
	}
	if len(m.Lines) != total || strings.Contains(m.Logged.String(), "level=WARN") {
		strays := slices.DeleteFunc(slices.Clone(m.Lines), func(line string) bool { return strings.Contains(line, " line ") })
		m.Fatalf("got %d lines, want %d and no warning; %q were never written", len(m.Lines), total, strays)
	}
}
