package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestAShortSoakLosesNothing(t *testing.T) {
	testenv.Program(t, "logrotate")
	out := testenv.Run(t, "go", "run", "../soak", "-binary", binary, "-lines=60000", "-kills=15", "-rotations=60", "-limit=5m")
	mustHave(t, out, "file sink: 0 lost, 0 repeated, 0 out of order, 0 torn", "webhook:   0 lost")
}

func TestTheStateIsPrivateAndHasOneDaemon(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule).start()
	var modes []string
	testenv.Check(t, filepath.WalkDir(h.path("state"), func(_ string, entry fs.DirEntry, _ error) error {
		info, err := entry.Info()
		modes = append(modes, info.Name()+" "+info.Mode().String())
		return err
	}))
	if want := []string{"state drwx------", "control.sock Srw-------", "lock -rw-------", "state.db -rw-------"}; !slices.Equal(modes, want) {
		t.Errorf("got %q", modes)
	}
	if out, status := h.ctl("run"); status != 2 || !strings.Contains(out, "in use by another logkarp") {
		t.Errorf("a second daemon gives status %d and %s", status, out)
	}
	h.log("hit 0")
	h.expect(func() []string { return fieldOf("line", h.Out.String()) }, "hit 0")
}

func TestADaemonWithNothingToDoWritesNothing(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+"cooldown = '1h'\n"+fileSink).start()
	h.log("hit 0", "hit 1")
	h.expect(h.filed, "hit 0")
	h.Stop(t)
	before := testenv.Read(h.path("state/state.db"))
	// A start, surveys, a reload and a stop are all that an idle daemon ever does.
	h.start().reload(fileSource + hitRule + "cooldown = '1h'\n" + fileSink)
	h.Stop(t)
	if testenv.Read(h.path("state/state.db")) != before {
		t.Error("the state has been written to")
	}
}

func TestDamagedStateIsSetAsideAndLogsAreReadAgain(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink).start()
	h.log("hit 0")
	h.expect(h.filed, "hit 0")
	h.Stop(t)
	h.log("hit 1")
	testenv.Check(t, os.Rename(h.path("logs/a.log"), h.path("logs/a.log.1")))
	h.log("hit 2")
	testenv.Write(t, h.path("state/state.db"), strings.Repeat("damage", 9000))
	h.start().says("THE SAVED STATE IS DAMAGED")
	h.expect(h.filed, "hit 0", "hit 0", "hit 1", "hit 2")
	if aside, _ := filepath.Glob(h.path("state/state.db.damaged-*")); len(aside) != 1 {
		t.Errorf("set aside: %v", aside)
	}
}

func TestCountsSurviveAKillWithoutBeingMadeTwice(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+"threshold = 4\nwindow = '1h'\n[[rule]]\nname = 'mark'\npatterns = 'mark'\n"+fileSink).start()
	h.log("hit 0", "hit 1", "mark")
	h.expect(h.filed, "mark")
	h.log("hit 2") // which may or may not be stored by the kill
	h.Kill()
	h.start().log("hit 3", "hit 4", "mark")
	h.expect(h.filed, "mark", "hit 3", "mark")
	mustHave(t, testenv.Read(h.path("hits")), `"kind":"threshold"`, `"count":4`)
}

func TestTimeMakesSummariesSilencesAndContext(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+fileSink+hitRule+"cooldown = '500ms'\n"+
		"[[rule]]\nname = 'job'\npatterns = 'done'\nabsent_for = '300ms'\n[[rule]]\nname = 'context'\npatterns = 'boom'\ncontext_after = 5\n").start()
	kinds := func() []string { return fieldOf("kind", testenv.Read(h.path("hits"))) }
	h.expect(kinds, "absent")
	h.log("hit 0", "hit 1", "hit 2")
	h.expect(kinds, "absent", "match", "summary")
	h.log("boom", "after")
	h.expect(kinds, "absent", "match", "summary", "match")
	h.log("done")
	h.expect(kinds, "absent", "match", "summary", "match", "recovered", "absent")
	mustHave(t, testenv.Read(h.path("hits")), `"line":"hit 2"`, `"count":2`, `"after":["after"]`)
}

func TestALastLineWithNoEndIsReportedOnceAcrossARestart(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink+"[[rule]]\nname = 'spans'\npatterns = 'out of memory'").start()
	testenv.Append(t, h.path("logs/a.log"), "hit: out of")
	h.expect(h.filed, "hit: out of")
	h.Kill()
	h.start().log(" memory", "hit 1")
	h.expect(h.filed, "hit: out of", "hit: out of memory", "hit 1")
}

func TestAFileSinkIsNeverReadBack(t *testing.T) {
	t.Parallel()
	h := newHost(t, "[[source]]\nname = 'all'\npaths = '**'\nexclude = ['c.toml', 'new']\n"+hitRule+fileSink).start()
	h.log("hit 0")
	h.expect(h.filed, "hit 0")
	testenv.Check(t, os.Rename(h.path("hits"), h.path("hits.1")))
	h.log("hit 1")
	h.expect(h.filed, "hit 1")
	h.Stop(t)
	h.start().log("hit 2")
	h.expect(h.filed, "hit 1", "hit 2")
	if h.status().Rules[0].Hits != 1 {
		t.Errorf("got %+v", h.status())
	}
}

func TestNamedPipesAndTheTailReader(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+"reader = 'tail'\n[[source]]\nname = 'pipe'\npaths = 'pipe'\n"+hitRule+fileSink)
	testenv.Check(t, syscall.Mkfifo(h.path("pipe"), 0o600))
	h.start().Stop(t) // with no writer
	h.start().log(numbered(0, 30_000)...)
	testenv.Check(t, os.Rename(h.path("logs/a.log"), h.path("logs/a.log.1")))
	h.log("hit 30000\r")
	h.expect(h.filed, numbered(0, 30_001)...)
	testenv.Append(t, h.path("pipe"), "hit 30001\nhit 30002")
	h.expect(h.filed, numbered(0, 30_003)...)
}

func TestPermissionDeniedIsWarnedAboutOnceAndRetried(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink)
	if os.Geteuid() == 0 { // who may read anything
		h.wrapper = []string{testenv.Program(t, "setpriv"), "--bounding-set=-dac_override,-dac_read_search", binary}
	}
	h.start()
	testenv.Check(t, os.WriteFile(h.path("secret"), []byte("hit 0\n"), 0o200), os.Rename(h.path("secret"), h.path("logs/a.log")))
	h.says("permission denied")
	h.reload(fileSource + hitRule + fileSink) // which looks again
	if files := h.status().Sources[0].Files; len(files) != 1 || !files[0].Unreadable {
		t.Errorf("got %+v", files)
	}
	testenv.Check(t, os.Chmod(h.path("logs/a.log"), 0o600))
	h.expect(h.filed, "hit 0")
	if strings.Count(h.Err.String(), "permission denied") != 1 {
		t.Error("it warned more than once")
	}
}
