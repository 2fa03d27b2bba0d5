package watcher

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestARenamedFileIsDrainedBeforeTheNewOne(t *testing.T) {
	r := following(t, "a.log")
	r.add("a.log", "history")
	r.start().unseen(func() {
		r.add("a.log", "one two")
		r.rename("a.log", "elsewhere")
		r.add("a.log", "three")
	})
	r.expect("one two three")
	if got := r.status().Rotations; got != 1 {
		t.Errorf("counted %d rotations, want 1", got)
	}
}

func TestAWriterThatGoesOnInTheRenamedFileIsFollowed(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.rename("a.log", "a.log.1")
	r.add("a.log", "new")
	r.expect("new")
	r.add("a.log.1", "late")
	r.expect("late")
}

func TestARetiredFileIsClosedOnlyAtItsEnd(t *testing.T) {
	r := following(t, "a.log")
	r.timing.retire, r.timing.minPoll = 0, time.Millisecond
	backlog := numbers("line", 100_000)
	r.add("a.log", "history")
	r.start().unseen(func() {
		r.add("a.log", backlog)
		testenv.Append(t, r.path("a.log"), "unended")
		testenv.Check(t, os.Remove(r.path("a.log")))
	})
	for range 3 { // its time is up, and the receiver is stalled
		r.inside((*follower).survey)
	}
	r.expect(backlog + "unended")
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
						r.add("a.log", lines)
						count++
						r.logrotate("a.log", strings.Replace(style, "-N", fmt.Sprint("-", count), 1))
					}
					rotate("ancient")
					rotate("history")
					r.add("a.log", "old")
					r.start().add("a.log", numbers("a", 400))
					r.expect(numbers("a", 400))
					work := func() {
						rotate("unread")
						rotate(numbers("b", 400))
						rotate("c")
						r.add("a.log", "d")
					}
					map[string]func(func()){"watching": func(f func()) { f() }, "not looking": r.unseen, "down": r.down}[when](work)
					r.expect("unread " + numbers("b", 400) + "c d")
					r.down(func() { rotate("e") })
					r.expect("e")
				})
			}
		}
	}
}

func TestLinesReadBetweenCopyAndTruncateAreNotReadAgain(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one two")
	r.expect("one two")
	copied, copiedAt := testenv.Read(r.path("a.log")), time.Now()
	r.add("a.log", "between")
	r.expect("between")
	r.unseen(func() {
		testenv.Check(t, os.Chtimes(testenv.Write(t, r.path("a.log.1"), copied), time.Time{}, copiedAt))
		testenv.Write(t, r.path("a.log"), "three\n")
	})
	r.expect("three")
}

func TestTheArchiveOfACopyIsKnownThoughItIsDatedHoursEarlier(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.logrotate("a.log", "copytruncate")
	r.settle()
	r.down(func() {
		testenv.Run(t, "gzip", r.path("a.log.1"))
		testenv.Check(t, os.Chtimes(r.path("a.log.1.gz"), time.Time{}, time.Now().Add(-5*time.Hour)))
		r.saved[globPrefix+r.path("a.log")] = []byte(`{"since":1}`)
	})
	r.expect("")
}

func TestGenerationsWithEqualContentAreEachRead(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "done")
	r.expect("done")
	for range 2 {
		r.rename("a.log", "a.log.1")
		r.add("a.log", "done")
		r.expect("done")
	}
}

func TestAFileRenamedToAnythingWhileDownIsFinished(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.down(func() {
		r.add("a.log", "two")
		r.rename("a.log", "keep-this.txt")
		r.add("a.log", "three")
		r.add("other.txt", "one two never")
	})
	r.expect("two three")
}

func TestADeletedFileIsDrainedAndItsSuccessorReadFromTheStart(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.unseen(func() {
		r.add("a.log", "two")
		testenv.Check(t, os.Remove(r.path("a.log")))
		r.add("a.log", "one two three")
	})
	r.expect("two one two three")
}

func TestALinkIsResolvedAnew(t *testing.T) {
	r := following(t, "links/*.log")
	r.add("pods/0.log", "history")
	r.add("links/none.txt", "x")
	testenv.Check(t, os.Symlink("../pods/0.log", r.path("links/a.log")))
	r.start().add("pods/0.log", "one")
	r.expect("one")
	r.down(func() {
		r.add("pods/0.log", "two")
		r.rename("pods/0.log", "pods/0.log.20260105-093000")
		r.add("pods/0.log", "three")
	})
	r.expect("two three")
	r.add("other/1.log", "four")
	testenv.Check(t, os.Symlink("../other/1.log", r.path("links/new")))
	r.rename("links/new", "links/a.log")
	r.expect("four")
	r.add("other/1.log", "five")
	r.expect("five")
}

func TestATruncationIsNoticedThoughTheFileHasGrownPastTheOffset(t *testing.T) {
	banner := numbers("banner", 300)
	r := following(t, "a.log").start()
	r.add("a.log", banner+"one")
	r.expect(banner + "one")
	for _, next := range []string{"two", "three four"} { // the same size, and then more
		r.unseen(func() {
			testenv.Check(t, os.Truncate(r.path("a.log"), 0))
			r.add("a.log", banner+next)
		})
		r.expect(banner + next)
	}
	if gaps := r.status().Gaps; gaps != 0 {
		t.Errorf("counted %d gaps where nothing was lost", gaps)
	}
}

func TestALossThatCanBeSeenIsLoggedAndCounted(t *testing.T) {
	r := following(t, "a.log").start()
	r.unseen(func() { r.add("a.log", numbers("line", 100_000)) })
	r.until("a part is read", func() bool { return len(r.lines) > 0 })
	r.unseen(func() { testenv.Check(t, os.Truncate(r.path("a.log"), 0)) })
	if r.settle(); r.status().Gaps != 1 || !strings.Contains(r.log.String(), "bytes_lost=") {
		t.Errorf("got %+v", r.status())
	}
}

func TestRotationsAreHeldOpenWhileTheReceiverIsStalled(t *testing.T) {
	r := following(t, "a.log").start()
	for i := range 5 {
		r.add("a.log", fmt.Sprint("line", i))
		testenv.Eventually(t, "it is open", func() bool { return r.openFiles() == i+1 })
		testenv.Check(t, os.Remove(r.path("a.log")))
	}
	r.expect(numbers("line", 5))
}

func TestCopytruncateUnderAWriterThatKeepsItsOffset(t *testing.T) {
	r, at := following(t, "a.log").start(), int64(0)
	for round := range 6 {
		words := numbers(fmt.Sprint("r", round, "-"), 500)
		rotate := func() {
			r.writeAt(strings.ReplaceAll(words, " ", "\n"), at)
			r.logrotate("a.log", "copytruncate")
		}
		r.writeAt("first\n", at)
		at += int64(len("first\n"))
		r.expect("first")
		[]func(func()){func(f func()) { f() }, r.unseen, r.down}[round%3](rotate)
		at += int64(len(words))
		r.expect(words)
	}
}

func TestALogThatOnlyLooksLikeACopyIsRead(t *testing.T) {
	r := following(t, "*").start()
	r.add("w.log", "starting")
	r.expect("starting")
	for _, name := range []string{"w.2.log", "w.log.3"} {
		r.add(name, "starting")
		r.settle()
		r.add(name, "own")
		r.expect("starting own")
	}
	r.down(func() { // one that stays the same is read once no truncation has followed
		r.add("w.4.log", "starting")
		for _, name := range []string{"w.log", "w.4.log"} {
			testenv.Check(t, os.Chtimes(r.path(name), time.Time{}, time.Unix(1e9, 0)))
		}
	})
	r.expect("starting")
}

func TestEditingAGlobSkipsNoGeneration(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.down(func() {
		r.rename("a.log", "a.log.1")
		r.add("a.log", "two")
		r.add("b.log", "history")
		r.config = "paths = '*.log'"
	})
	r.expect("two")
}

func TestARestoredFileGoesOnWhereItWas(t *testing.T) {
	r := following(t, "a.log").start()
	r.add("a.log", "one")
	r.expect("one")
	r.down(func() {
		testenv.Run(t, "cp", "-p", r.path("a.log"), r.path("restored"))
		r.rename("restored", "a.log")
	})
	r.add("a.log", "two")
	r.expect("two")
}

func TestAFileThatWasMovedAwayIsForgotten(t *testing.T) {
	r := following(t, "a.log")
	r.timing.retire = 0
	r.start().add("a.log", "one")
	r.expect("one")
	r.add("far/away/other", "other")
	r.rename("a.log", "far/away/a.bak")
	r.settle()
	if r.settle(); strings.Count(r.log.String(), "lost its file") != 1 {
		t.Error("it is picked up again and again")
	}
}
