package journal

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
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

func journalRig(t *testing.T, keys string) (*sourcetest.FeedRig, *testenv.Journal) {
	testenv.Program(t, "journalctl")
	j := &testenv.Journal{Dir: t.TempDir()}
	r := sourcetest.NewFeed(t, "type = 'journal'\ndirectory = '"+j.Dir+"'\n"+keys, New)
	r.ShortenPauses(time.Second, time.Hour)
	return r, j
}

func TestTheJournalIsFollowedFromItsCursor(t *testing.T) {
	r, j := journalRig(t, "units = 'app.service'")
	app := func(message string) string {
		return "_SYSTEMD_UNIT=app.service|PRIORITY=3|_HOSTNAME=web1|MESSAGE=" + message
	}
	j.Add(t, app("history"), "_SYSTEMD_UNIT=other.service|MESSAGE=history")
	r.Start()
	long := strings.Repeat("x", 100_000)
	j.Add(t, app("one"), "_SYSTEMD_UNIT=other.service|MESSAGE=no", app("bytes\x1b\xff\nmore"), app(long), app("own")+"|SYSLOG_IDENTIFIER=logkarp")
	r.ExpectLines("one", "bytes\x1b\xff\nmore", long)
	if f := r.Records[0].Fields; f["host"] != "web1" || f["severity"] != "err" || f["unit"] != "app.service" {
		t.Errorf("got %v", f)
	}
	r.Down(func() { j.Add(t, app("two")) })
	r.Expect("two")
	r.Configure("name = 'renamed'\n" + r.Config)
	j.Add(t, app("three"))
	r.Expect("three")
}

func TestJournalctlIsRestartedWhenItDies(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, "MESSAGE=one")
	r.Start().Expect("one")
	children, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", os.Getpid()))
	for _, list := range children {
		for child := range strings.FieldsSeq(testenv.Read(list)) {
			if pid, _ := strconv.Atoi(child); strings.Contains(testenv.Read("/proc/"+child+"/cmdline"), j.Dir) {
				testenv.Check(t, syscall.Kill(pid, syscall.SIGKILL))
			}
		}
	}
	r.Until("it is missed", func() bool { return strings.Contains(r.Logged.String(), "journalctl ended: signal: killed") })
	j.Add(t, "MESSAGE=two")
	r.Expect("two")
}

func TestACursorOfAnotherJournalMeansRereading(t *testing.T) {
	r, j := journalRig(t, "")
	j.Add(t, "MESSAGE=one")
	r.Start().Down(func() {
		for key := range r.Saved {
			r.Saved[key] = []byte("s=" + strings.Repeat("f", 32) + ";i=1;b=" + strings.Repeat("f", 32) + ";m=1;t=fffffffffffff;x=1")
		}
	})
	r.Expect("one")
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
	r.Start().Expect("a1 b1 c1")
	r.Down(func() {
		maps.DeleteFunc(r.Saved, func(key string, _ []byte) bool { return strings.Contains(key, "#") })
		addTo("b.journal", "b2")
		addTo("c.journal", "c2")
	})
	r.Expect("b2 c2")
	addTo("a.journal", "a2")
	r.Expect("a2")
	r.ExpectGaps(0)
}

func TestAnEntryHasAllItsFieldsAndTheSendersInItsHeader(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, "MESSAGE=Failed|_HOSTNAME=web1|SYSLOG_IDENTIFIER=sshd|_PID=7|PRIORITY=3|CODE_LINE=500|USER=a|USER=b|CONTAINER_NAME=shop|_EXE=/bin/x")
	r.Start().Expect("Failed")
	record := r.Records[0]
	if got, want := sourcetest.MarkFields(record.Header), "<host:web1> CONTAINER_NAME=<CONTAINER_NAME:shop> USER=<USER:a> USER=<USER:b> <app:sshd>[<pid:7>]: "; got != want {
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
	r.Start()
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
	r.Expect(want)
}

func TestAnEntryTooLargeToHoldIsReadOnce(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'\nunits = 'app'\nmax_line_size = '1KiB'")
	text, binary := strings.Repeat("x", 3<<20), strings.Repeat("y\n", 1<<20)+"z"
	app := "|_SYSTEMD_UNIT=app.service"
	j.Add(t, "MESSAGE="+text, "MESSAGE="+text+app, "DETAIL="+text+"|MESSAGE="+binary+app, "DETAIL="+text+"|MESSAGE=short"+app)
	r.Start().ExpectLines(text, binary+"\nDETAIL="+text, "short\nDETAIL="+text)
	if r.Records[0].Fields["unit"] != "app.service" || len(r.Pieces) != 3 {
		t.Errorf("got the fields %.200q, and %d records in pieces", r.Records[0].Fields, len(r.Pieces))
	}
	r.Down(func() { j.Add(t, "MESSAGE=next"+app) })
	r.Expect("next")
}

const partial = "|CONTAINER_PARTIAL_MESSAGE=true"

func output(container string, priority int, text string) string {
	return fmt.Sprintf("CONTAINER_ID_FULL=%s|PRIORITY=%d|MESSAGE=%s", container, priority, text)
}

func TestThePartsOfALineAreJoinedForEachWriterAcrossRotationsAndRestarts(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	j.Add(t, output("a", 6, "a-out")+partial, output("a", 3, "a-err")+partial, output("b", 6, "b-out")+partial,
		"_STREAM_ID=1|_LINE_BREAK=line-max|MESSAGE=service", "_STREAM_ID=2|MESSAGE=whole", output("b", 6, "-end\n"))
	r.Start().Expect("whole b-out-end")
	j.Rotate(t)
	j.Add(t, output("a", 6, "-more")+partial, "MESSAGE=mark")
	r.Expect("mark")
	for key, value := range r.Saved {
		if strings.Contains(string(value), "a-out") {
			t.Errorf("%s holds log text: %s", key, value)
		}
	}
	r.Down(func() {
		j.Add(t, output("a", 3, "-end")+partial+"|CONTAINER_PARTIAL_LAST=true", output("a", 6, "-end"), "_STREAM_ID=1|MESSAGE=-end", output("a", 6, "next"))
	})
	r.Expect("a-err-end a-out-more-end service-end next")
	r.ExpectGaps(0)
}

func TestPartsWithNoEndPauseAreOverdueAndGoOn(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	r.ShortenPauses(200*time.Millisecond, 400*time.Millisecond)
	j.Add(t, output("a", 6, "payment dec")+partial)
	r.Start().ExpectBlocks("paused payment dec", "paused overdue")
	r.Down(func() { j.Add(t, output("a", 6, "lined")) })
	r.ExpectLines("payment declined")
	if len(r.Pieces) != 1 {
		t.Errorf("the pieces have different keys: %q", r.Pieces)
	}
}

func TestOpenLinesAreBounded(t *testing.T) {
	r, j := journalRig(t, "start = 'beginning'")
	r.ShortenPauses(time.Hour, 2*time.Hour)
	var entries []string
	for i := range maxOpenLines + 1 {
		entries = append(entries, output(fmt.Sprint(i), 6, fmt.Sprint("line", i))+partial)
	}
	j.Add(t, entries...)
	r.Start().ExpectBlocks("paused overdue line0", "ended")
}
