package file

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/file/content"
	"github.com/logkarp/logkarp/watcher/internal/file/stream"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

// shell runs a script in the rig's folder.
func (r *rig) shell(script string) {
	r.Helper()
	testenv.Run(r, "sh", "-ec", `cd "$0"; `+script, r.Dir)
}

// tick waits until the file system's clock has moved.
func (r *rig) tick() {
	r.Helper()
	path := r.TempDir() + "/clock"
	now := func() time.Time {
		info, err := os.Stat(testenv.Write(r, path, "x"))
		testenv.Check(r, err)
		return info.ModTime()
	}
	began := now()
	testenv.Eventually(r, "the clock has moved", func() bool { return now().After(began) })
}

func TestACrashLoopThatWritesTheSameLogIsReadEachTime(t *testing.T) {
	for _, script := range []string{"rm -f a.log; cat far/away/run > a.log", "cp far/away/run far/away/new; mv far/away/new a.log", "cat far/away/run > a.log"} {
		t.Run(script, func(t *testing.T) {
			r := following(t, "a.log").start()
			run := sourcetest.Numbers("banner", 300) + "panic"
			r.Add("far/away/run", run)
			for range 3 {
				r.tick()
				r.unseen(func() { r.shell(script) })
				r.Expect(run)
			}
		})
	}
}

func TestATouchWhileDownRepeatsNothing(t *testing.T) {
	r := following(t, "a.log")
	r.Add("a.log", sourcetest.Numbers("history", 100))
	r.start().Add("a.log", "one")
	r.Expect("one")
	r.Down(func() {
		r.shell("touch a.log")
		r.tick()
	})
	r.awaitRewrite()
	r.Add("a.log", "two")
	r.Expect("two")
}

// awaitRewrite returns once no sign of a rewrite is left undecided.
func (r *rig) awaitRewrite() {
	r.Helper()
	r.settle()
	r.Until("no rewrite is in doubt", func() (decided bool) {
		r.inside(func(f *Follower) { decided = !f.table.Families[r.Path("a.log")].Has((*stream.Stream).MayBeRewritten) })
		return decided
	})
}

func TestSettingAGrowingLogToItsSizeRepeatsNothing(t *testing.T) {
	r := following(t, "a.log")
	r.Add("a.log", sourcetest.Numbers("history", 100))
	r.start().Add("a.log", "one")
	r.Expect("one")
	r.tick()
	r.shell("truncate -s +0 a.log") // rsync --append ends with this.
	r.awaitRewrite()
	r.Add("a.log", "two")
	r.Expect("two")
}

func TestALongerCopyGoesOnThoughTheOldFileIsKeptAsABackup(t *testing.T) {
	for _, script := range []string{
		"rsync -ab far/away/remote a.log",
		"rsync -ab --backup-dir=bak far/away/remote a.log",
		"mv a.log a.log~; cp far/away/remote a.log; rm a.log~",
	} {
		for _, glob := range []string{"a.log", "a.*"} {
			t.Run(script+" "+glob, func(t *testing.T) {
				testenv.Program(t, "rsync")
				r := following(t, glob)
				r.timing.CopyWait = testenv.Patience
				r.Add("far/away/remote", sourcetest.Numbers("history", 2000))
				r.shell("cp far/away/remote a.log")
				r.start()
				for _, line := range []string{"one", "two"} {
					r.Add("far/away/remote", line)
					r.shell(script)
					r.Expect(line)
				}
			})
		}
	}
}

func TestAnotherLogIsNoRotationThoughItFitsTheScheme(t *testing.T) {
	r := following(t, "a.log")
	r.Add("a-8080.log", "other")
	if info, err := os.Stat(r.Path("a-8080.log")); err != nil || content.BirthOf(r.Path("a-8080.log"), content.IDOf(info)) == 0 {
		t.Skip("the file system does not say when a file was made")
	}
	r.tick()
	r.start().Add("a.log", "one")
	r.Expect("one")
	r.rename("a.log", "a-1.log")
	r.Add("a-8080.log", "other")
	r.Add("a.log", "two")
	r.Expect("two")
}

func TestGenerationsThatWereNeverSeenAreFoundUnderNamesThatDiffer(t *testing.T) {
	for _, names := range [][2]string{{"a.bak2", "a.bak"}, {"old/a-1.log", "a-last.log"}, {"old/a.log.~1~", "old/a.log"}} {
		t.Run(names[1], func(t *testing.T) {
			r := following(t, "a.log").start()
			r.Add("a.log", "one")
			r.Expect("one")
			r.Down(func() {
				r.shell("mkdir old")
				for i, next := range []string{"two", "three"} {
					r.rename("a.log", names[i])
					r.tick()
					r.Add("a.log", next)
				}
			})
			r.Expect("two three")
		})
	}
}

func TestARecordThatHistoryEndsInIsWholeAfterARotation(t *testing.T) {
	t.Run("copytruncate", func(t *testing.T) {
		r := following(t, "a.log")
		testenv.Write(t, r.Path("a.log"), "history\npassword=")
		r.start().logrotate("a.log", "copytruncate")
		r.settle()
		r.Add("a.log", "hunter2")
		r.Expect("password=hunter2")
	})
	t.Run("cri", func(t *testing.T) {
		r := newRig(t, "paths = 'a.log'\nformat = 'cri'")
		testenv.Write(t, r.Path("a.log"), "2026-01-05T09:00:00Z stdout P password=\n")
		r.start().rename("a.log", "a.log.1")
		testenv.Write(t, r.Path("a.log"), "2026-01-05T09:00:00Z stdout F hunter2\n")
		r.Expect("password=hunter2")
	})
}

func TestAWriterCanFinishItsLineInAFileThatWasRenamedWhileDown(t *testing.T) {
	r := following(t, "a.log").start()
	testenv.Append(t, r.Path("a.log"), "one\nha")
	r.Expect("one")
	r.Down(func() { r.logrotate("a.log", "create") })
	r.settle()
	testenv.Append(t, r.Path("a.log.1"), "lf\n")
	r.Expect("half")
}

func TestUnpackingAnOldArchiveBringsNoLines(t *testing.T) {
	r := following(t, "a.log")
	r.timing.CopyWait = 0
	r.shell("echo ancient | gzip > a.log.2.gz; touch -d '3 days ago' a.log.2.gz")
	r.start().unseen(func() { r.shell("gzip -dc a.log.2.gz > a.log.2") })
	r.settle()
	r.shell("rm a.log.2.gz")
	r.Add("a.log", "one")
	r.Expect("one")
}

func TestWhatAnExcludeHasHiddenForAWhileIsHistory(t *testing.T) {
	r := following(t, "*.log").start()
	r.Configure("name = 's'\npaths = '*.log'\nexclude = 'b.log'")
	r.Add("b.log", "hidden")
	r.Configure("name = 's'\npaths = '*.log'")
	r.Add("b.log", "one")
	r.Expect("one")
}

func TestACopyThatIsSeenEmptyDoesNotTakeTheRotationsOfItsLog(t *testing.T) {
	r := following(t, "logs/**").start()
	r.Add("logs/a.log", "one")
	r.Expect("one")
	r.shell("mkdir logs/old; : > logs/old/a.log.1")
	r.settle()
	r.unseen(func() {
		r.Add("logs/a.log", "two")
		r.shell("cd logs; gzip < a.log > old/a.log.2.gz; rm old/a.log.1; echo three > a.log")
		r.tick()
		r.shell("cd logs; gzip < a.log > old/a.log.1.gz; echo four > a.log")
	})
	r.Expect("two three four")
}

func TestALogThatIsMadeAndRotatedWhileDownIsReadWhole(t *testing.T) {
	r := following(t, "a.log").start()
	r.Down(func() {
		r.tick()
		for i, line := range []string{"one", "two"} {
			r.Add("a.log", line)
			r.rename("a.log", fmt.Sprint("a_", i, ".txt"))
			r.tick()
		}
		r.Add("a.log", "three")
	})
	r.Expect("one two three")
}

func TestALineThatCopytruncateCutIsJoinedThoughNothingWasReadBefore(t *testing.T) {
	r := following(t, "a.log").start()
	r.inside(func(f *Follower) {
		r.Add("a.log", "one")
		f.survey()
		r.logrotate("a.log", "copytruncate")
		r.tick()
		testenv.Append(t, r.Path("a.log"), "ha")
		r.logrotate("a.log", "copytruncate")
		r.Add("a.log", "lf")
	})
	r.Expect("one half")
}

func TestCopiesOfALogThatWasEmptyAtTheStopAreRead(t *testing.T) {
	for _, directives := range []string{"copytruncate", "copytruncate\nolddir old\ncreateolddir\ncompress"} {
		t.Run(directives, func(t *testing.T) {
			r := following(t, "a.log")
			testenv.Write(t, r.Path("a.log"), "")
			r.start().Down(func() {
				for _, text := range []string{"one\nha", "lf\ntwo\n"} {
					r.tick()
					testenv.Append(t, r.Path("a.log"), text)
					r.logrotate("a.log", directives)
				}
				r.Add("a.log", "three")
			})
			r.Expect("one half two three")
		})
	}
}
