package watcher

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func (r *rig) writeAt(text string, offset int64) {
	f, err := os.OpenFile(r.path("a.log"), os.O_WRONLY|os.O_CREATE, 0o644)
	testenv.Check(r, err)
	_, err = f.WriteAt([]byte(text), offset)
	testenv.Check(r, err, f.Close())
}

// editPositions changes what was saved, as the world around it might have.
func (r *rig) editPositions(edit func(*position)) {
	for key, value := range r.saved {
		if p := new(position); strings.HasPrefix(key, filePrefix) {
			testenv.Check(r, json.Unmarshal(value, p))
			edit(p)
			r.saved[key], _ = json.Marshal(p)
		}
	}
}

func (r *rig) idOf(name string) fileID {
	info, err := os.Stat(r.path(name))
	testenv.Check(r, err)
	return idOf(info)
}

func TestAHoleOfZerosIsSkippedAndOffsetsPassFourGiB(t *testing.T) {
	const far = 5 << 30
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.unseen(func() { // the writer keeps its offset through a truncation
		testenv.Check(t, os.Truncate(r.path("a.log"), 0))
		r.writeAt("two\n", far)
	})
	r.expect("two")
	r.down(func() { r.add("a.log", "three") })
	if r.expect("three"); r.records[2].Offset != far+4 {
		t.Errorf("the offset is %d, want %d", r.records[2].Offset, far+4)
	}
}

func TestReadingWaitsBeforeTheZerosOfAPreallocatedFile(t *testing.T) {
	r := following(t, "a.log")
	testenv.Write(t, r.path("a.log"), "history\n"+string(make([]byte, 1<<20)))
	testenv.Check(t, os.Truncate(r.path("a.log"), 1<<40))
	r.start()
	at := int64(len("history\n"))
	for _, word := range []string{"one", "two", "three"} {
		r.writeAt(word+"\n", at)
		at += int64(len(word) + 1)
		if r.expect(word); word == "two" {
			r.down(func() {})
		}
	}
}

func TestContentTellsAReusedInodeApart(t *testing.T) {
	r := following(t, "*.log").start()
	r.add("a.log", "one two")
	r.expect("one two")
	r.down(func() {
		testenv.Check(t, os.Remove(r.path("a.log")))
		r.add("b.log", "three four five")
		r.editPositions(func(p *position) { p.fileID = r.idOf("b.log") })
	})
	r.expect("three four five")
}

func TestAFileIsTheSameAfterItsDeviceNumberChanges(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.down(func() {
		r.add("a.log", "two")
		r.editPositions(func(p *position) { p.Device++ })
	})
	r.expect("two")
}

func TestTwoFilesWithTheSameBytesAreBothRead(t *testing.T) {
	r, lines := following(t, "*").start(), numbers("same", 500)
	for _, name := range []string{"a.log", "b.log", "node.1", "node.2"} {
		r.add(name, lines)
		r.expect(lines)
	}
}

func TestATinyFileIsReadAtOnceAndALineInPiecesIsOneRecord(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "x")
	r.expect("x")
	for _, piece := range []string{"on", "e\r"} {
		testenv.Append(t, r.path("a.log"), piece)
		r.expect("")
	}
	r.down(func() { testenv.Append(t, r.path("a.log"), "\n") })
	r.expect("one")
}

func TestALineWithNoEndIsDueAfterAPause(t *testing.T) {
	r := following(t, "a.log").start()
	testenv.Append(t, r.path("a.log"), "one\nout of")
	r.until("the pause", func() bool { return slices.Equal(r.paused, []string{"out of"}) })
	testenv.Append(t, r.path("a.log"), " memory\n")
	r.expectLines("one", "out of memory")
}

func TestReadingGoesOnAfterAHugeLine(t *testing.T) {
	for _, reader := range []string{"block", "tail"} {
		t.Run(reader, func(t *testing.T) {
			r, huge := newRig(t, "paths = 'a.log'\nreader = '"+reader+"'").start(), strings.Repeat("x", 5<<20)
			r.add("a.log", "one "+huge+" two")
			r.expect("one " + huge + " two")
			r.down(func() { r.add("a.log", "three") })
			r.expect("three")
		})
	}
}

func TestFoldersThatAreMadeLaterArePickedUp(t *testing.T) {
	r := newRig(t, "paths = 'not/yet/**/*.log'\nexclude = 'debug.log'").start()
	r.add("not/yet/a.log", "one")
	r.expect("one")
	r.add("not/yet/deep/down/debug.log", "excluded")
	r.add("not/yet/deep/down/b.log", "two")
	r.expect("two")
	testenv.Check(t, os.RemoveAll(r.path("not")))
	r.add("not/yet/a.log", "three")
	r.settle() // as the poll would; from then on, events come again
	r.expect("three")
	r.add("not/yet/a.log", "four")
	r.expect("four")
}

func TestOnlyFilesThatWereThereAtFirstStartAtTheirEnd(t *testing.T) {
	r := following(t, "*.log")
	r.add("a.log", "history")
	r.start().add("b.log", "one")
	r.expect("one")
	r.down(func() { r.add("c.log", "two") })
	r.expect("two")
}

func TestPollingCoversForEventsThatNeverCome(t *testing.T) {
	r := following(t, "*.log")
	r.timing.minPoll = time.Millisecond
	r.prepare = func(f *follower) {
		f.waker.close()
		f.waker = &waker{}
	}
	r.start().add("a.log", "one")
	r.expect("one")
	r.add("a.log", "two")
	r.logrotate("a.log", "create")
	r.add("a.log", "three")
	r.expect("two three")
}

func TestMoreFilesThanDescriptors(t *testing.T) {
	r := following(t, "*.log")
	r.prepare = func(f *follower) { f.maxOpen = 4 }
	r.start()
	for round := range 3 {
		for i := range 40 {
			r.add(fmt.Sprint(i, ".log"), fmt.Sprint(round, "-", i))
		}
		r.until("each file's line has come", func() bool { return len(r.lines) >= 40 })
		r.settle()
		slices.Sort(r.lines)
		if want := slices.Sorted(strings.FieldsSeq(numbers(fmt.Sprint(round, "-"), 40))); !slices.Equal(r.lines, want) || r.openFiles() > 4 {
			t.Fatalf("got %q with %d files open", r.lines, r.openFiles())
		}
		r.lines = nil
	}
}

func TestANamedPipeBlocksNeitherStartNorStopAndOutlivesItsWriters(t *testing.T) {
	for _, reader := range []string{"block", "tail"} {
		t.Run(reader, func(t *testing.T) {
			r := newRig(t, "paths = 'pipe'\nreader = '"+reader+"'")
			testenv.Check(t, syscall.Mkfifo(r.path("pipe"), 0o600))
			r.start().down(func() {})
			r.add("pipe", "one two")
			r.expect("one two")
			testenv.Append(t, r.path("pipe"), "unended")
			r.expect("unended")
			writer, err := os.OpenFile(r.path("pipe"), os.O_WRONLY, 0)
			testenv.Check(t, err)
			defer writer.Close()
			_, err = writer.WriteString("three\n")
			testenv.Check(t, err)
			r.expect("three")
			go func() {
				for word := range strings.FieldsSeq(numbers("n", 20_000)) {
					_, _ = writer.WriteString(word + "\n")
				}
			}()
			for i := range 5 { // each of which replaces the reader
				r.until("it is in mid-flow", func() bool { return len(r.lines) > i*1000 })
				r.configure(fmt.Sprint("name = 's", i, "'\n", r.config))
			}
			r.until("all has come", func() bool { return r.lines[len(r.lines)-1] == "n19999" })
			if strings.Join(r.lines, "") != strings.ReplaceAll(numbers("n", 20_000), " ", "") {
				t.Errorf("got %d of 20000 lines", len(r.lines))
			}
			r.stop()
		})
	}
}

func TestARenamedSourceAndAWiderGlobReadNothingTwice(t *testing.T) {
	r := newRig(t, "paths = 'a.log'\nstart = 'beginning'")
	r.add("a.log", "one")
	r.start().expect("one")
	r.add("a.log", "two")
	r.configure("name = 'other'\npaths = '*.log'\nstart = 'beginning'\n[[source]]\nname = 'third'\npaths = 'a.*'")
	r.expect("two")
	r.down(func() { r.add("a.log", "three") })
	r.expect("three")
}

func TestPositionsOfVanishedFilesExpire(t *testing.T) {
	r := following(t, "*.log")
	r.timing.retire, r.timing.forget = 0, 0
	r.start().add("stays.log", "one")
	r.expect("one")
	r.add("goes.log", "two")
	r.expect("two")
	before := len(r.saved)
	testenv.Check(t, os.Remove(r.path("goes.log")))
	if r.settle(); len(r.saved) != before-1 {
		t.Errorf("%d keys before, and now %q", before, r.saved)
	}
}

func TestOwnFilesAreNeverReadUnderAnyName(t *testing.T) {
	r := following(t, "none").start()
	r.add("hits", "own")
	r.configure("name = 's'\npaths = '*'\nstart = 'beginning'", r.path("hits"))
	r.rename("hits", "moved")
	r.add("hits", "own")
	r.logrotate("hits", "copytruncate\ncompress")
	r.add("a.log", "one")
	r.expect("one")
}

func TestAUTF16FileResumesInItsMiddle(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
		t.Run(order.String(), func(t *testing.T) {
			r, rest := following(t, "a.log"), testenv.UTF16("二😀\r\n", order)
			testenv.Write(t, r.path("a.log"), testenv.UTF16("some history\r\n", order))
			testenv.Append(t, r.start().path("a.log"), testenv.UTF16("один\r\n", order)+rest[:3])
			r.expect("один")
			r.down(func() { testenv.Append(t, r.path("a.log"), rest[3:]) })
			r.expect("二😀")
		})
	}
}

func TestASplitContainerLineSurvivesARestartAndRepeatsNothing(t *testing.T) {
	r := newRig(t, "paths = 'a.log'\nformat = 'cri'").start()
	testenv.Append(t, r.path("a.log"), "t stdout P fir\nt stderr F other\n")
	r.expect("other")
	r.down(func() { testenv.Append(t, r.path("a.log"), "t stdout F st\n") })
	r.expect("first")
	for _, value := range r.saved {
		if bytes.Contains(value, []byte("stdout")) {
			t.Errorf("log text is saved: %s", value)
		}
	}
}
