package watcher

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func journalRig(t *testing.T, keys string) (*rig, *testenv.Journal) {
	testenv.Program(t, "journalctl")
	j := &testenv.Journal{Dir: t.TempDir()}
	r := newRig(t, "type = 'journal'\ndirectory = '"+j.Dir+"'\n"+keys)
	r.shortenPauses(time.Second, time.Hour)
	return r, j
}

func TestTheJournalIsFollowedFromItsCursor(t *testing.T) {
	r, j := journalRig(t, "units = 'app.service'")
	app := func(message string) string {
		return "_SYSTEMD_UNIT=app.service|PRIORITY=3|_HOSTNAME=web1|MESSAGE=" + message
	}
	j.Add(t, app("history"), "_SYSTEMD_UNIT=other.service|MESSAGE=history")
	r.start()
	long := strings.Repeat("x", 100_000)
	j.Add(t, app("one"), "_SYSTEMD_UNIT=other.service|MESSAGE=no", app("bytes\x1b\xff\nmore"), app(long), app("own")+"|SYSLOG_IDENTIFIER=logkarp")
	r.expectLines("one", "bytes\x1b\xff\nmore", long)
	if f := r.records[0].Fields; f["host"] != "web1" || f["severity"] != "err" || f["unit"] != "app.service" {
		t.Errorf("got %v", f)
	}
	r.down(func() { j.Add(t, app("two")) })
	r.expect("two")
	r.configure("name = 'renamed'\n" + r.config)
	j.Add(t, app("three"))
	r.expect("three")
}

func TestJournalctlIsRestartedWhenItDies(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, "MESSAGE=one")
	r.start().expect("one")
	children, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", os.Getpid()))
	for _, list := range children {
		for child := range strings.FieldsSeq(testenv.Read(list)) {
			if pid, _ := strconv.Atoi(child); strings.Contains(testenv.Read("/proc/"+child+"/cmdline"), j.Dir) {
				testenv.Check(t, syscall.Kill(pid, syscall.SIGKILL))
			}
		}
	}
	r.until("it is missed", func() bool { return strings.Contains(r.log.String(), "journalctl ended: signal: killed") })
	j.Add(t, "MESSAGE=two")
	r.expect("two")
}

func TestACursorOfAnotherJournalMeansRereading(t *testing.T) {
	r, j := journalRig(t, "")
	j.Add(t, "MESSAGE=one")
	r.start().down(func() {
		for key := range r.saved {
			r.saved[key] = []byte("s=" + strings.Repeat("f", 32) + ";i=1;b=" + strings.Repeat("f", 32) + ";m=1;t=fffffffffffff;x=1")
		}
	})
	r.expect("one")
}

func TestACursorThatIsStoredAloneResumes(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	addTo := func(file, message string) {
		j.File = file
		j.Add(t, "MESSAGE="+message)
	}
	addTo("a.journal", "a1")
	addTo("b.journal", "b1")
	addTo("c.journal", "c1")
	r.start().expect("a1 b1 c1")
	r.down(func() {
		maps.DeleteFunc(r.saved, func(key string, _ []byte) bool { return strings.Contains(key, "#") })
		addTo("b.journal", "b2")
		addTo("c.journal", "c2")
	})
	r.expect("b2 c2")
	addTo("a.journal", "a2")
	r.expect("a2")
	r.expectGaps(0)
}

func TestAnEntryHasAllItsFieldsAndTheSendersInItsHeader(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, "MESSAGE=Failed|_HOSTNAME=web1|SYSLOG_IDENTIFIER=sshd|_PID=7|PRIORITY=3|CODE_LINE=500|USER=a|USER=b|CONTAINER_NAME=shop|_EXE=/bin/x")
	r.start().expect("Failed")
	record := r.records[0]
	if got, want := markFields(record.Header), "<host:web1> CONTAINER_NAME=<CONTAINER_NAME:shop> USER=<USER:a> USER=<USER:b> <app:sshd>[<pid:7>]: "; got != want {
		t.Errorf("got the header %q, want %q", got, want)
	}
	names := strings.Join(slices.Sorted(maps.Keys(record.Fields)), " ")
	if names != "CODE_LINE CONTAINER_NAME PRIORITY SYSLOG_IDENTIFIER USER _BOOT_ID _EXE _HOSTNAME _PID app host pid severity" || record.Fields["USER"] != "a\nb" {
		t.Errorf("got %q", record.Fields)
	}
}

func TestUnitsMeanWhatTheyDoToJournalctlAlsoIfTheyFirstLogLater(t *testing.T) {
	units := []string{"worker@[[:digit:]]*", "ssh", "/mnt/my-disk", "db[!0].service", "shop.slice", `a\x2db.service`}
	r, j := journalRig(t, "units = ['"+strings.Join(units, "', '")+"']")
	j.Add(t, "MESSAGE=old|_SYSTEMD_UNIT=other.service")
	r.start()
	entries := []string{
		"_SYSTEMD_UNIT=worker@2.service", "_SYSTEMD_UNIT=ssh.service", "_SYSTEMD_UNIT=sshd.service", "_SYSTEMD_UNIT=ssh.socket",
		"_PID=1|UNIT=worker@3.service", "_PID=2|UNIT=worker@3.service", `_PID=1|UNIT=mnt-my\x2ddisk.mount`,
		"_UID=0|OBJECT_SYSTEMD_UNIT=ssh.service", "_UID=5|OBJECT_SYSTEMD_UNIT=ssh.service",
		"_UID=0|COREDUMP_UNIT=ssh.service|MESSAGE_ID=" + coredumpMessage, "_UID=0|COREDUMP_UNIT=ssh.service",
		"_SYSTEMD_UNIT=db0.service", "_SYSTEMD_UNIT=db1.service", "_SYSTEMD_SLICE=shop.slice", `_SYSTEMD_UNIT=a\x2db.service`,
	}
	for i := range entries {
		entries[i] += fmt.Sprint("|MESSAGE=m", i)
	}
	j.Add(t, entries...)
	args := []string{"--directory", j.Dir, "--output=cat"}
	for _, unit := range units {
		args = append(args, "--unit="+unit)
	}
	want := testenv.Run(t, "journalctl", args...)
	if len(strings.Fields(want)) < 9 {
		t.Fatalf("journalctl selects only %q", want)
	}
	r.expect(want)
}

func TestAnEntryTooLargeToHoldIsReadOnce(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'\nunits = 'app'\nmax_line_size = '1KiB'")
	text, binary := strings.Repeat("x", 3<<20), strings.Repeat("y\n", 1<<20)+"z"
	app := "|_SYSTEMD_UNIT=app.service"
	j.Add(t, "MESSAGE="+text, "MESSAGE="+text+app, "DETAIL="+text+"|MESSAGE="+binary+app, "DETAIL="+text+"|MESSAGE=short"+app)
	r.start().expectLines(text, binary+"\nDETAIL="+text, "short\nDETAIL="+text)
	if r.records[0].Fields["unit"] != "app.service" || len(r.pieces) != 3 {
		t.Errorf("got the fields %.200q, and %d records in pieces", r.records[0].Fields, len(r.pieces))
	}
	r.down(func() { j.Add(t, "MESSAGE=next"+app) })
	r.expect("next")
}

const partial = "|CONTAINER_PARTIAL_MESSAGE=true"

func output(container string, priority int, text string) string {
	return fmt.Sprintf("CONTAINER_ID_FULL=%s|PRIORITY=%d|MESSAGE=%s", container, priority, text)
}

func TestThePartsOfALineAreJoinedForEachWriterAcrossRotationsAndRestarts(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, output("a", 6, "a-out")+partial, output("a", 3, "a-err")+partial, output("b", 6, "b-out")+partial,
		"_STREAM_ID=1|_LINE_BREAK=line-max|MESSAGE=service", "_STREAM_ID=2|MESSAGE=whole", output("b", 6, "-end\n"))
	r.start().expect("whole b-out-end")
	j.Rotate(t)
	j.Add(t, output("a", 6, "-more")+partial, "MESSAGE=mark")
	r.expect("mark")
	for key, value := range r.saved {
		if strings.Contains(string(value), "a-out") {
			t.Errorf("%s holds log text: %s", key, value)
		}
	}
	r.down(func() {
		j.Add(t, output("a", 3, "-end")+partial+"|CONTAINER_PARTIAL_LAST=true", output("a", 6, "-end"), "_STREAM_ID=1|MESSAGE=-end", output("a", 6, "next"))
	})
	r.expect("a-err-end a-out-more-end service-end next")
	r.expectGaps(0)
}

func TestPartsWithNoEndPauseAreOverdueAndGoOn(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	r.shortenPauses(200*time.Millisecond, 400*time.Millisecond)
	j.Add(t, output("a", 6, "payment dec")+partial)
	r.start().expectBlocks("paused payment dec", "paused overdue")
	r.down(func() { j.Add(t, output("a", 6, "lined")) })
	r.expectLines("payment declined")
	if len(r.pieces) != 1 {
		t.Errorf("the pieces have different keys: %q", r.pieces)
	}
}

func TestOpenLinesAreBounded(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	r.shortenPauses(time.Hour, 2*time.Hour)
	var entries []string
	for i := range maxOpenLines + 1 {
		entries = append(entries, output(fmt.Sprint(i), 6, fmt.Sprint("line", i))+partial)
	}
	j.Add(t, entries...)
	r.start().expectBlocks("paused overdue line0", "ended")
}
