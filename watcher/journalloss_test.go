package watcher

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func (r *rig) expectGaps(want uint64) {
	r.Helper()
	r.until(fmt.Sprint("there are ", want, " gaps"), func() bool { return r.status().Gaps >= want })
	if got := r.status().Gaps; got != want {
		r.Fatalf("got %d gaps, want %d", got, want)
	}
}

func (r *rig) expectTrouble(text string) {
	r.Helper()
	r.until("the status and the log say "+text, func() bool {
		return strings.Contains(r.status().Trouble, text) && strings.Contains(r.log.String(), text)
	})
}

// messages returns an entry for each word.
func messages(words string) (entries []string) {
	for word := range strings.FieldsSeq(words) {
		entries = append(entries, "MESSAGE="+word)
	}
	return entries
}

// awaitAudit returns once the audit has run, which alone finds an entry from the past.
func awaitAudit(r *rig, j *testenv.Journal) {
	r.Helper()
	late := testenv.Journal{Dir: j.Dir, File: fmt.Sprint("late", len(r.records), ".journal"), Boot: 100 + len(r.records), Skew: -48 * time.Hour}
	late.Add(r.T, "MESSAGE=late")
	r.expect("late")
}

func TestANewBootWhoseClockIsBehindIsReadInFull(t *testing.T) {
	for _, file := range []string{"test.journal", "new.journal"} {
		for _, when := range []string{"running", "down"} {
			t.Run(file+" "+when, func(t *testing.T) {
				r, j := journalRig(t, "")
				j.Add(t, "MESSAGE=history")
				r.start()
				j.Add(t, "MESSAGE=before")
				r.expect("before")
				reboot := func() {
					j.File, j.Boot, j.Skew = file, 1, -time.Hour
					j.Add(t, messages("early1 early2")...)
				}
				if when == "down" {
					r.down(reboot)
				} else {
					reboot()
				}
				r.expect("early1 early2")
				r.down(func() {
					j.Add(t, "MESSAGE=early3")
					j.Skew = 0
					j.Add(t, "MESSAGE=corrected")
				})
				r.expect("early3 corrected")
				r.down(func() { j.Add(t, "MESSAGE=last") })
				r.expect("last")
				r.expectGaps(0)
			})
		}
	}
}

func TestRotationAndVacuumingOfWhatWasReadAreNoGap(t *testing.T) {
	r, j := journalRig(t, "units = 'app'")
	j.Add(t, "MESSAGE=history")
	r.start()
	for round := range 4 {
		j.Add(t, "MESSAGE=other", "MESSAGE=mine|_SYSTEMD_UNIT=app.service")
		r.expect("mine")
		vacuum := func() { testenv.Check(t, os.Remove(j.Rotate(t))) }
		if round%2 == 0 {
			vacuum()
		} else {
			r.down(vacuum)
		}
		r.expectGaps(0)
	}
	j.Add(t, "MESSAGE=mine|_SYSTEMD_UNIT=app.service")
	r.expect("mine")
	if strings.Contains(r.log.String(), "gap") {
		t.Error("there is a false gap")
	}
}

func TestFilesThatAreDeletedUnreadWhileDownAreAGap(t *testing.T) {
	for name, deleted := range map[string][]int{"the oldest": {0}, "one in the middle": {1}, "all archives": {0, 1}} {
		t.Run(name, func(t *testing.T) {
			r, j := journalRig(t, "start = 'beginning'")
			j.Add(t, "MESSAGE=read")
			r.start().expect("read")
			var want []string
			r.down(func() {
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
			r.expectLines(append(want, "last")...)
			awaitAudit(r, j)
			r.expectGaps(1)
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
				j.Add(t, messages(numbers(strings.Repeat("x", 200), 5000))...)
				archives = append(archives, j.Rotate(t))
			}
			j.Add(t, "MESSAGE=last")
			r.start().nextBlocks(1)
			for _, archive := range archives {
				testenv.Check(t, os.Remove(archive))
			}
			r.until("the last has come", func() bool { return slices.Contains(r.lines, "last") })
			if len(r.lines) > 15_000 {
				t.Skip("this journalctl reads deleted files to their end")
			}
			r.until("there is a gap", func() bool { return r.status().Gaps > 0 })
		})
	}
}

func TestNumbersThatAJournalHasLostAreReadAgain(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, "MESSAGE=synced")
	path := filepath.Join(j.Dir, "test.journal")
	onDisk := testenv.Read(path)
	j.Add(t, messages("a b")...)
	r.start().expect("synced a b")
	r.down(func() { testenv.Write(t, path, onDisk) })
	j.Add(t, "MESSAGE=new")
	r.expect("new")
}

func TestAMissingFolderAndADamagedFileAreTrouble(t *testing.T) {
	r, j := journalRig(t, "")
	testenv.Check(t, os.Remove(j.Dir))
	r.start().expectTrouble("No such file or directory")
	testenv.Check(t, os.Mkdir(j.Dir, 0o755))
	j.Add(t, "MESSAGE=one")
	r.expect("one")
	r.until("the trouble is over", func() bool { return r.status().Trouble == "" })

	testenv.Write(t, filepath.Join(j.Dir, "bad.journal"), strings.Repeat("garbage", 100))
	r.expectTrouble("bad.journal is damaged")
	j.Add(t, "MESSAGE=two")
	r.expect("two")
}

func TestATruncatedFileIsAGapAndTheNextIsRead(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, messages("a b")...)
	archive := j.Rotate(t)
	testenv.Check(t, os.Truncate(archive, 4096))
	j.Add(t, "MESSAGE=next")
	r.start().expect("next")
	r.expectTrouble("is truncated")
	r.expectGaps(1)
	testenv.Check(t, os.Remove(archive))
	r.until("the trouble is over", func() bool { return r.status().Trouble == "" })
}
