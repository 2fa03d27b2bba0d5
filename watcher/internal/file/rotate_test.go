package file

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
	"github.com/logkarp/logkarp/watcher/record"
)

func TestARenamedFileIsDrainedBeforeTheNewOne(t *testing.T) {
	r := following(t, "a.log")
	r.Add("a.log", "history")
	r.start().unseen(func() {
		r.Add("a.log", "one two")
		r.rename("a.log", "elsewhere")
		r.Add("a.log", "three")
	})
	r.Expect("one two three")
	if got := r.Counters().Rotations.Load(); got != 1 {
		t.Errorf("counted %d rotations, want 1", got)
	}
}

func TestAWriterThatGoesOnInTheRenamedFileIsFollowed(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.rename("a.log", "a.log.1")
	r.Add("a.log", "new")
	r.Expect("new")
	r.Add("a.log.1", "late")
	r.Expect("late")
}

func TestARetiredFileIsClosedOnlyAtItsEnd(t *testing.T) {
	r := following(t, "a.log")
	r.timing.Retire, r.minPoll = 0, time.Millisecond
	backlog := sourcetest.Numbers("line", 100_000)
	r.Add("a.log", "history")
	r.start().unseen(func() {
		r.Add("a.log", backlog)
		testenv.Append(t, r.Path("a.log"), "unended")
		testenv.Check(t, os.Remove(r.Path("a.log")))
	})
	for range 3 { // its time is up, and the receiver is stalled
		r.inside((*Follower).survey)
	}
	r.Expect(backlog + "unended")
	if n := r.openFiles(); n != 0 {
		t.Errorf("%d deleted files are still open", n)
	}
}

func logrotateStyles() []string {
	return []string{
		"create", "nocreate", "copytruncate", "create\ncompress", "create\ncompress\ndelaycompress", "copytruncate\ncompress",
		"create\ndateext\ndateformat -%Y%m%d-N", "create\ncompress\ndateext\ndateformat -%Y%m%d-N",
	}
}

// Each line comes once and in order, whether or not the glob matches rotations
// and archives, and whenever the watcher gets to see what has happened.
func TestEveryStyleOfLogrotate(t *testing.T) {
	for _, style := range logrotateStyles() {
		for _, glob := range []string{"a.log", "a.log*"} {
			for _, when := range []string{"watching", "not looking", "down"} {
				t.Run(strings.Join(append(strings.Fields(style), glob, when), " "), func(t *testing.T) {
					r, count := following(t, glob), 0
					rotate := func(lines string) {
						r.Add("a.log", lines)
						count++
						r.logrotate("a.log", strings.Replace(style, "-N", fmt.Sprint("-", count), 1))
					}
					rotate("ancient")
					rotate("history")
					r.Add("a.log", "old")
					r.start().Add("a.log", sourcetest.Numbers("a", 400))
					r.Expect(sourcetest.Numbers("a", 400))
					work := func() {
						rotate("unread")
						rotate(sourcetest.Numbers("b", 400))
						rotate("c")
						r.Add("a.log", "d")
					}
					map[string]func(func()){"watching": func(f func()) { f() }, "not looking": r.unseen, "down": r.Down}[when](work)
					r.Expect("unread " + sourcetest.Numbers("b", 400) + "c d")
					r.Down(func() { rotate("e") })
					r.Expect("e")
				})
			}
		}
	}
}

func TestLinesReadBetweenCopyAndTruncateAreNotReadAgain(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one two")
	r.Expect("one two")
	copied, copiedAt := testenv.Read(r.Path("a.log")), time.Now()
	r.Add("a.log", "between")
	r.Expect("between")
	r.unseen(func() {
		testenv.Check(t, os.Chtimes(testenv.Write(t, r.Path("a.log.1"), copied), time.Time{}, copiedAt))
		testenv.Write(t, r.Path("a.log"), "three\n")
	})
	r.Expect("three")
}

func TestTheArchiveOfACopyIsKnownThoughItIsDatedHoursEarlier(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.logrotate("a.log", "copytruncate")
	r.settle()
	r.Down(func() {
		testenv.Run(t, "gzip", r.Path("a.log.1"))
		testenv.Check(t, os.Chtimes(r.Path("a.log.1.gz"), time.Time{}, time.Now().Add(-5*time.Hour)))
		r.Saved["glob/"+r.Path("a.log")] = []byte(`{"since":1}`)
	})
	r.Expect("")
}

func TestGenerationsWithEqualContentAreEachRead(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "done")
	r.Expect("done")
	for range 2 {
		r.rename("a.log", "a.log.1")
		r.Add("a.log", "done")
		r.Expect("done")
	}
}

func TestAFileRenamedToAnythingWhileDownIsFinished(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.Down(func() {
		r.Add("a.log", "two")
		r.rename("a.log", "keep-this.txt")
		r.Add("a.log", "three")
		r.Add("other.txt", "one two never")
	})
	r.Expect("two three")
}

func TestADeletedFileIsDrainedAndItsSuccessorReadFromTheStart(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.unseen(func() {
		r.Add("a.log", "two")
		testenv.Check(t, os.Remove(r.Path("a.log")))
		r.Add("a.log", "one two three")
	})
	r.Expect("two one two three")
}

func TestALinkIsResolvedAnew(t *testing.T) {
	r := following(t, "links/*.log")
	r.Add("pods/0.log", "history")
	r.Add("links/none.txt", "x")
	testenv.Check(t, os.Symlink("../pods/0.log", r.Path("links/a.log")))
	r.start().Add("pods/0.log", "one")
	r.Expect("one")
	r.Down(func() {
		r.Add("pods/0.log", "two")
		r.rename("pods/0.log", "pods/0.log.20260105-093000")
		r.Add("pods/0.log", "three")
	})
	r.Expect("two three")
	r.Add("other/1.log", "four")
	testenv.Check(t, os.Symlink("../other/1.log", r.Path("links/new")))
	r.rename("links/new", "links/a.log")
	r.Expect("four")
	r.Add("other/1.log", "five")
	r.Expect("five")
}

func TestATruncationIsNoticedThoughTheFileHasGrownPastTheOffset(t *testing.T) {
	banner := sourcetest.Numbers("banner", 300)
	r := following(t, "a.log").start()
	r.Add("a.log", banner+"one")
	r.Expect(banner + "one")
	for _, next := range []string{"two", "three four"} { // the same size, and then more
		r.unseen(func() {
			testenv.Check(t, os.Truncate(r.Path("a.log"), 0))
			r.Add("a.log", banner+next)
		})
		r.Expect(banner + next)
	}
	if gaps := r.Counters().Gaps.Load(); gaps != 0 {
		t.Errorf("counted %d gaps where nothing was lost", gaps)
	}
}

func TestALossThatCanBeSeenIsLoggedAndCounted(t *testing.T) {
	r := following(t, "a.log").start()
	r.unseen(func() { r.Add("a.log", sourcetest.Numbers("line", 100_000)) })
	r.Until("a part is read", func() bool { return len(r.Lines) > 0 })
	r.unseen(func() { testenv.Check(t, os.Truncate(r.Path("a.log"), 0)) })
	r.settle()
	if r.Counters().Gaps.Load() != 1 || !strings.Contains(r.Logged.String(), "bytes_lost=") {
		t.Errorf("counted %d gaps", r.Counters().Gaps.Load())
	}
}

func TestRotationsAreHeldOpenWhileTheReceiverIsStalled(t *testing.T) {
	r := following(t, "a.log").start()
	for i := range 5 {
		r.Add("a.log", fmt.Sprint("line", i))
		testenv.Eventually(t, "it is open", func() bool { return r.openFiles() == i+1 })
		testenv.Check(t, os.Remove(r.Path("a.log")))
	}
	r.Expect(sourcetest.Numbers("line", 5))
}

func TestCopytruncateUnderAWriterThatKeepsItsOffset(t *testing.T) {
	r, at := following(t, "a.log").start(), int64(0)
	for round := range 6 {
		words := sourcetest.Numbers(fmt.Sprint("r", round, "-"), 500)
		rotate := func() {
			r.writeAt(strings.ReplaceAll(words, " ", "\n"), at)
			r.logrotate("a.log", "copytruncate")
		}
		r.writeAt("first\n", at)
		at += int64(len("first\n"))
		r.Expect("first")
		[]func(func()){func(f func()) { f() }, r.unseen, r.Down}[round%3](rotate)
		at += int64(len(words))
		r.Expect(words)
	}
}

func TestALogThatOnlyLooksLikeACopyIsRead(t *testing.T) {
	r := following(t, "*").start()
	r.Add("w.log", "starting")
	r.Expect("starting")
	for _, name := range []string{"w.2.log", "w.log.3"} {
		r.Add(name, "starting")
		r.settle()
		r.Add(name, "own")
		r.Expect("starting own")
	}
	r.Down(func() { // one that stays the same is read once no truncation has followed
		r.Add("w.4.log", "starting")
		for _, name := range []string{"w.log", "w.4.log"} {
			testenv.Check(t, os.Chtimes(r.Path(name), time.Time{}, time.Unix(1e9, 0)))
		}
	})
	r.Expect("starting")
}

func TestEditingAGlobSkipsNoGeneration(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.Down(func() {
		r.rename("a.log", "a.log.1")
		r.Add("a.log", "two")
		r.Add("b.log", "history")
		r.Config = "paths = '*.log'"
	})
	r.Expect("two")
}

func TestARestoredFileGoesOnWhereItWas(t *testing.T) {
	r := following(t, "a.log").start()
	r.Add("a.log", "one")
	r.Expect("one")
	r.Down(func() {
		testenv.Run(t, "cp", "-p", r.Path("a.log"), r.Path("restored"))
		r.rename("restored", "a.log")
	})
	r.Add("a.log", "two")
	r.Expect("two")
}

func TestAFileThatWasMovedAwayIsForgotten(t *testing.T) {
	r := following(t, "a.log")
	r.timing.Retire = 0
	r.start().Add("a.log", "one")
	r.Expect("one")
	r.Add("far/away/other", "other")
	r.rename("a.log", "far/away/a.bak")
	r.settle()
	r.settle()
	if strings.Count(r.Logged.String(), "lost its file") != 1 {
		t.Error("it is picked up again and again")
	}
}

func TestACopyThatStartsWithAHoleGivesWayToItsOriginal(t *testing.T) {
	r := following(t, "a.log").start()
	r.writeAt("one\n", 2<<20)
	r.Expect("one")
	r.inside(func(f *Follower) {
		// The copy is first seen when it has nothing but zeros.
		r.shell("truncate -s 1M a.log.1")
		f.survey()
		r.shell("cp a.log a.log.1; : > a.log")
	})
	r.writeAt("two\n", 2<<20+4)
	r.Expect("two")
}

func TestALineThatCopytruncateCutIsJoinedAfterAKillDuringTheSearchForTheCopy(t *testing.T) {
	r := following(t, "a.log").start()
	testenv.Write(t, r.Path("a.log"), "one\nha")
	r.Expect("one")
	var atKill []record.Checkpoint
	r.inside(func(f *Follower) {
		testenv.Write(t, r.Path("a.log"), "lf\n")
		f.survey()
		f.table.Outbox.AddPositions()
		atKill = slices.Clone(f.table.Outbox.Batch.Checkpoints)
	})
	r.Down(func() {
		clear(r.Saved)
		r.Handle(record.Batch{Checkpoints: atKill})
		r.Lines = nil
		testenv.Write(t, r.Path("a.log.1"), "one\nha")
	})
	r.Expect("half")
}
