package file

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
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

func (r *rig) writeAt(text string, offset int64) {
	f, err := os.OpenFile(r.Path("a.log"), os.O_WRONLY|os.O_CREATE, 0o644)
	testenv.Check(r, err)
	_, err = f.WriteAt([]byte(text), offset)
	testenv.Check(r, err, f.Close())
}

// editPositions changes what was saved, as the world around it might have.
func (r *rig) editPositions(edit func(*stream.Position)) {
	for key, value := range r.Saved {
		if p := new(stream.Position); strings.HasPrefix(key, "file/") {
			testenv.Check(r, json.Unmarshal(value, p))
			edit(p)
			r.Saved[key], _ = json.Marshal(p)
		}
	}
}

func (r *rig) idOf(name string) content.FileID {
	info, err := os.Stat(r.Path(name))
	testenv.Check(r, err)
	return content.IDOf(info)
}

func TestAHoleOfZerosIsSkippedAndOffsetsPassFourGiB(t *testing.T) {
	const far = 5 << 30
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.unseen(func() { // the writer keeps its offset through a truncation
		testenv.Check(t, os.Truncate(r.Path("a.log"), 0))
		r.writeAt("two\n", far)
	})
	r.Expect("two")
	r.Down(func() { r.Add("a.log", "three") })
	r.Expect("three")
	if r.Records[2].Offset != far+4 {
		t.Errorf("the offset is %d, want %d", r.Records[2].Offset, far+4)
	}
}

func TestReadingWaitsBeforeTheZerosOfAPreallocatedFile(t *testing.T) {
	r := following(t, "a.log")
	testenv.Write(t, r.Path("a.log"), "history\n"+string(make([]byte, 1<<20)))
	testenv.Check(t, os.Truncate(r.Path("a.log"), 1<<40))
	r.start()
	at := int64(len("history\n"))
	for _, word := range []string{"one", "two", "three"} {
		r.writeAt(word+"\n", at)
		at += int64(len(word) + 1)
		r.Expect(word)
		if word == "two" {
			r.Down(func() {})
		}
	}
}

func TestContentTellsAReusedInodeApart(t *testing.T) {
	r := following(t, "*.log").start()
	r.Add("a.log", "one two")
	r.Expect("one two")
	r.Down(func() {
		testenv.Check(t, os.Remove(r.Path("a.log")))
		r.Add("b.log", "three four five")
		r.editPositions(func(p *stream.Position) { p.FileID = r.idOf("b.log") })
	})
	r.Expect("three four five")
}

func TestAFileIsTheSameAfterItsDeviceNumberChanges(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.Down(func() {
		r.Add("a.log", "two")
		r.editPositions(func(p *stream.Position) { p.Device++ })
	})
	r.Expect("two")
}

func TestTwoFilesWithTheSameBytesAreBothRead(t *testing.T) {
	r, lines := following(t, "*").start(), sourcetest.Numbers("same", 500)
	for _, name := range []string{"a.log", "b.log", "node.1", "node.2"} {
		r.Add(name, lines)
		r.Expect(lines)
	}
}

func TestATinyFileIsReadAtOnceAndALineInPiecesIsOneRecord(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "x")
	r.Expect("x")
	for _, piece := range []string{"on", "e\r"} {
		testenv.Append(t, r.Path("a.log"), piece)
		r.Expect("")
	}
	r.Down(func() { testenv.Append(t, r.Path("a.log"), "\n") })
	r.Expect("one")
}

func TestALineWithNoEndIsDueAfterAPause(t *testing.T) {
	r := following(t, "a.log").start()
	testenv.Append(t, r.Path("a.log"), "one\nout of")
	r.Until("the pause", func() bool { return slices.Equal(r.Paused, []string{"out of"}) })
	testenv.Append(t, r.Path("a.log"), " memory\n")
	r.ExpectLines("one", "out of memory")
}

func TestReadingGoesOnAfterAHugeLine(t *testing.T) {
	for _, reader := range []string{"block", "tail"} {
		t.Run(reader, func(t *testing.T) {
			r, huge := newRig(t, "paths = 'a.log'\nreader = '"+reader+"'").start(), strings.Repeat("x", 5<<20)
			r.Add("a.log", "one "+huge+" two")
			r.Expect("one " + huge + " two")
			r.Down(func() { r.Add("a.log", "three") })
			r.Expect("three")
		})
	}
}

func TestFoldersThatAreMadeLaterArePickedUp(t *testing.T) {
	r := newRig(t, "paths = 'not/yet/**/*.log'\nexclude = 'debug.log'").start()
	r.Add("not/yet/a.log", "one")
	r.Expect("one")
	r.Add("not/yet/deep/down/debug.log", "excluded")
	r.Add("not/yet/deep/down/b.log", "two")
	r.Expect("two")
	testenv.Check(t, os.RemoveAll(r.Path("not")))
	r.Add("not/yet/a.log", "three")
	r.settle() // as the poll would; from then on, events come again
	r.Expect("three")
	r.Add("not/yet/a.log", "four")
	r.Expect("four")
}

func TestOnlyFilesThatWereThereAtFirstStartAtTheirEnd(t *testing.T) {
	r := following(t, "*.log")
	r.Add("a.log", "history")
	r.start().Add("b.log", "one")
	r.Expect("one")
	r.Down(func() { r.Add("c.log", "two") })
	r.Expect("two")
}

func TestPollingCoversForEventsThatNeverCome(t *testing.T) {
	r := following(t, "*.log")
	r.minPoll = time.Millisecond
	r.prepare = func(f *Follower) {
		f.waker.close()
		f.waker = &waker{}
	}
	r.start().Add("a.log", "one")
	r.Expect("one")
	r.Add("a.log", "two")
	r.logrotate("a.log", "create")
	r.Add("a.log", "three")
	r.Expect("two three")
}

func TestMoreFilesThanDescriptors(t *testing.T) {
	r := following(t, "*.log")
	r.prepare = func(f *Follower) { f.table.Files.Limit = 4 }
	r.start()
	for round := range 3 {
		for i := range 40 {
			r.Add(fmt.Sprint(i, ".log"), fmt.Sprint(round, "-", i))
		}
		r.Until("each file's line has come", func() bool { return len(r.Lines) >= 40 })
		r.settle()
		slices.Sort(r.Lines)
		if want := slices.Sorted(strings.FieldsSeq(sourcetest.Numbers(fmt.Sprint(round, "-"), 40))); !slices.Equal(r.Lines, want) || r.openFiles() > 4 {
			t.Fatalf("got %q with %d files open", r.Lines, r.openFiles())
		}
		r.Lines = nil
	}
}

func TestANamedPipeBlocksNeitherStartNorStopAndOutlivesItsWriters(t *testing.T) {
	for _, reader := range []string{"block", "tail"} {
		t.Run(reader, func(t *testing.T) {
			r := newRig(t, "paths = 'pipe'\nreader = '"+reader+"'")
			testenv.Check(t, syscall.Mkfifo(r.Path("pipe"), 0o600))
			r.start().Down(func() {})
			r.Add("pipe", "one two")
			r.Expect("one two")
			testenv.Append(t, r.Path("pipe"), "unended")
			r.Expect("unended")
			writer, err := os.OpenFile(r.Path("pipe"), os.O_WRONLY, 0)
			testenv.Check(t, err)
			defer writer.Close()
			_, err = writer.WriteString("three\n")
			testenv.Check(t, err)
			r.Expect("three")
			go func() {
				for word := range strings.FieldsSeq(sourcetest.Numbers("n", 20_000)) {
					_, _ = writer.WriteString(word + "\n")
				}
			}()
			for i := range 5 { // each of which replaces the reader
				r.Until("it is in mid-flow", func() bool { return len(r.Lines) > i*1000 })
				r.Configure(fmt.Sprint("name = 's", i, "'\n", r.Config))
			}
			r.Until("all has come", func() bool { return r.Lines[len(r.Lines)-1] == "n19999" })
			if strings.Join(r.Lines, "") != strings.ReplaceAll(sourcetest.Numbers("n", 20_000), " ", "") {
				t.Errorf("got %d of 20000 lines", len(r.Lines))
			}
			r.Stop()
		})
	}
}

func TestARenamedSourceAndAWiderGlobReadNothingTwice(t *testing.T) {
	r := newRig(t, "paths = 'a.log'\nstart = 'beginning'")
	r.Add("a.log", "one")
	r.start().Expect("one")
	r.Add("a.log", "two")
	r.Configure("name = 'other'\npaths = '*.log'\nstart = 'beginning'\n[[source]]\nname = 'third'\npaths = 'a.*'")
	r.Expect("two")
	r.Down(func() { r.Add("a.log", "three") })
	r.Expect("three")
}

func TestPositionsOfVanishedFilesExpire(t *testing.T) {
	r := following(t, "*.log")
	r.timing.Retire, r.timing.Forget = 0, 0
	r.start().Add("stays.log", "one")
	r.Expect("one")
	r.Add("goes.log", "two")
	r.Expect("two")
	before := len(r.Saved)
	testenv.Check(t, os.Remove(r.Path("goes.log")))
	r.settle()
	if len(r.Saved) != before-1 {
		t.Errorf("%d keys before, and now %q", before, r.Saved)
	}
}

func TestOwnFilesAreNeverReadUnderAnyName(t *testing.T) {
	r := following(t, "none").start()
	r.Add("hits", "own")
	r.Configure("name = 's'\npaths = '*'\nstart = 'beginning'", r.Path("hits"))
	r.rename("hits", "moved")
	r.Add("hits", "own")
	r.logrotate("hits", "copytruncate\ncompress")
	r.Add("a.log", "one")
	r.Expect("one")
}

func TestAUTF16FileResumesInItsMiddle(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
		t.Run(order.String(), func(t *testing.T) {
			r, rest := following(t, "a.log"), testenv.UTF16("二😀\r\n", order)
			testenv.Write(t, r.Path("a.log"), testenv.UTF16("some history\r\n", order))
			testenv.Append(t, r.start().Path("a.log"), testenv.UTF16("один\r\n", order)+rest[:3])
			r.Expect("один")
			r.Down(func() { testenv.Append(t, r.Path("a.log"), rest[3:]) })
			r.Expect("二😀")
		})
	}
}

func TestASplitContainerLineSurvivesARestartAndRepeatsNothing(t *testing.T) {
	r := newRig(t, "paths = 'a.log'\nformat = 'cri'").start()
	testenv.Append(t, r.Path("a.log"), "t stdout P fir\nt stderr F other\n")
	r.Expect("other")
	r.Down(func() { testenv.Append(t, r.Path("a.log"), "t stdout F st\n") })
	r.Expect("first")
	for _, value := range r.Saved {
		if bytes.Contains(value, []byte("stdout")) {
			t.Errorf("log text is saved: %s", value)
		}
	}
}
