package journal

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

// messages returns an entry for each word.
func messages(words string) (entries []string) {
	for word := range strings.FieldsSeq(words) {
		entries = append(entries, "MESSAGE="+word)
	}
	return entries
}

// awaitAudit returns once the audit has run, which alone finds an entry from the past.
func awaitAudit(r *sourcetest.FeedRig, j *testenv.Journal) {
	r.Helper()
	late := testenv.Journal{Dir: j.Dir, File: fmt.Sprint("late", len(r.Records), ".journal"), Boot: 100 + len(r.Records), Skew: -48 * time.Hour}
	late.Add(r.T, "MESSAGE=late")
	r.Expect("late")
}

func TestANewBootWhoseClockIsBehindIsReadInFull(t *testing.T) {
	for _, file := range []string{"test.journal", "new.journal"} {
		for _, when := range []string{"running", "down"} {
			t.Run(file+" "+when, func(t *testing.T) {
				r, j := journalRig(t, "")
				j.Add(t, "MESSAGE=history")
				r.Start()
				j.Add(t, "MESSAGE=before")
				r.Expect("before")
				reboot := func() {
					j.File, j.Boot, j.Skew = file, 1, -time.Hour
					j.Add(t, messages("early1 early2")...)
				}
				if when == "down" {
					r.Down(reboot)
				} else {
					reboot()
				}
				r.Expect("early1 early2")
				r.Down(func() {
					j.Add(t, "MESSAGE=early3")
					j.Skew = 0
					j.Add(t, "MESSAGE=corrected")
				})
				r.Expect("early3 corrected")
				r.Down(func() { j.Add(t, "MESSAGE=last") })
				r.Expect("last")
				r.ExpectGaps(0)
			})
		}
	}
}

func TestRotationAndVacuumingOfWhatWasReadAreNoGap(t *testing.T) {
	r, j := journalRig(t, "units = 'app'")
	j.Add(t, "MESSAGE=history")
	r.Start()
	for round := range 4 {
		j.Add(t, "MESSAGE=other", "MESSAGE=mine|_SYSTEMD_UNIT=app.service")
		r.Expect("mine")
		vacuum := func() { testenv.Check(t, os.Remove(j.Rotate(t))) }
		if round%2 == 0 {
			vacuum()
		} else {
			r.Down(vacuum)
		}
		r.ExpectGaps(0)
	}
	j.Add(t, "MESSAGE=mine|_SYSTEMD_UNIT=app.service")
	r.Expect("mine")
	if strings.Contains(r.Logged.String(), "gap") {
		t.Error("there is a false gap")
	}
}

func TestFilesThatAreDeletedUnreadWhileDownAreAGap(t *testing.T) {
	for name, deleted := range map[string][]int{"the oldest": {0}, "one in the middle": {1}, "all archives": {0, 1}} {
		t.Run(name, func(t *testing.T) {
			r, j := journalRig(t, "start = 'beginning'")
			j.Add(t, "MESSAGE=read")
			r.Start().Expect("read")
			var want []string
			r.Down(func() {
				for i, word := range []string{"first", "second"} {
					j.Add(t, "MESSAGE="+word)
					archive := j.Rotate(t)
					if slices.Contains(deleted, i) {
						testenv.Check(t, os.Remove(archive))
					} else {
						want = append(want, word)
					}
				}
				j.Add(t, "MESSAGE=last")
			})
			r.ExpectLines(append(want, "last")...)
			awaitAudit(r, j)
			r.ExpectGaps(1)
		})
	}
}

func TestFilesThatAreDeletedUnreadDuringAPauseAreAGap(t *testing.T) {
	for _, sequences := range []string{"one", "several"} {
		t.Run(sequences, func(t *testing.T) {
			r, j := journalRig(t, "start = 'beginning'")
			var archives []string
			for i := range 3 {
				if sequences == "several" {
					j.File = fmt.Sprint(i, ".journal")
				}
				j.Add(t, messages(sourcetest.Numbers(strings.Repeat("x", 200), 5000))...)
				archives = append(archives, j.Rotate(t))
			}
			j.Add(t, "MESSAGE=last")
			r.Start().NextBlocks(1)
			for _, archive := range archives {
				testenv.Check(t, os.Remove(archive))
			}
			r.Until("the last has come", func() bool { return slices.Contains(r.Lines, "last") })
			if len(r.Lines) > 15_000 {
				t.Skip("this journalctl reads deleted files to their end")
			}
			r.Until("there is a gap", func() bool { return r.Counters().Gaps.Load() > 0 })
		})
	}
}

func TestNumbersThatAJournalHasLostAreReadAgain(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, "MESSAGE=synced")
	path := filepath.Join(j.Dir, "test.journal")
	onDisk := testenv.Read(path)
	j.Add(t, messages("a b")...)
	r.Start().Expect("synced a b")
	r.Down(func() { testenv.Write(t, path, onDisk) })
	j.Add(t, "MESSAGE=new")
	r.Expect("new")
}

func TestAMissingFolderAndADamagedFileAreTrouble(t *testing.T) {
	r, j := journalRig(t, "")
	testenv.Check(t, os.Remove(j.Dir))
	r.Start().ExpectTrouble("No such file or directory")
	testenv.Check(t, os.Mkdir(j.Dir, 0o755))
	j.Add(t, "MESSAGE=one")
	r.Expect("one")
	r.Until("the trouble is over", func() bool { return r.Counters().Trouble() == "" })

	testenv.Write(t, filepath.Join(j.Dir, "bad.journal"), strings.Repeat("garbage", 100))
	r.ExpectTrouble("bad.journal is damaged")
	j.Add(t, "MESSAGE=two")
	r.Expect("two")
}

func TestATruncatedFileIsAGapAndTheNextIsRead(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, messages("a b")...)
	archive := j.Rotate(t)
	testenv.Check(t, os.Truncate(archive, 4096))
	j.Add(t, "MESSAGE=next")
	r.Start().Expect("next")
	r.ExpectTrouble("is truncated")
	r.ExpectGaps(1)
	testenv.Check(t, os.Remove(archive))
	r.Until("the trouble is over", func() bool { return r.Counters().Trouble() == "" })
}
