package watcher

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/logkarp/logkarp/internal/testenv"
)

func journalRig(t *testing.T, keys string) (*rig, *testenv.Journal) {
	testenv.Program(t, "journalctl")
	j := &testenv.Journal{Dir: t.TempDir()}
	return newRig(t, "type = 'journal'\ndirectory = '"+j.Dir+"'\n"+keys), j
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
	if r.expectLines("one", "bytes\x1b\xff\nmore", long); fmt.Sprint(r.records[0].Fields) != "map[host:web1 severity:err unit:app.service]" {
		t.Errorf("got %v", r.records[0].Fields)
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
