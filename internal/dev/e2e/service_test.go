package e2e

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestTheNotifyProtocolAndTheWatchdogWithADeadSink(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusBadGateway)
	h := newHost(t, "max_queue_size = '1KiB'\n"+fileSource+hitRule+hookSink(r.URL))
	dir, err := os.MkdirTemp("", "notify") // short enough for a socket
	testenv.Check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	manager, err := net.ListenPacket("unixgram", dir+"/s")
	testenv.Check(t, err)
	defer manager.Close()
	var heard testenv.Buffer
	go func() {
		for buf := make([]byte, 1000); ; {
			n, _, err := manager.ReadFrom(buf)
			if err != nil {
				return
			}
			_, _ = fmt.Fprintf(&heard, "%s\n", buf[:n])
		}
	}()
	hears := func(expression string) {
		t.Helper()
		h.until("systemd hears "+expression, func() bool { return regexp.MustCompile("(?s)" + expression).MatchString(heard.String()) })
	}
	h.env = []string{"NOTIFY_SOCKET=" + dir + "/s", "WATCHDOG_USEC=400000"}
	h.start()
	hears("^READY=1\n")
	h.log(numbered(0, 20)...)
	hears("STATUS=1 files, 1 patterns, 20 records read, 20 hits, 20 events waiting; sink hook is failing; reading is paused\n.*WATCHDOG=1.*WATCHDOG=1")
	h.configure("broken")
	hears(`RELOADING=1\nMONOTONIC_USEC=\d+\n.*READY=1\nSTATUS=the new config is refused`)
	h.Stop(t)
	hears("STOPPING=1")
}

func TestDiagnosticsHaveTheirLevelsInTheJournal(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	stream, err := os.Create(dir + "/stream")
	testenv.Check(t, err)
	defer stream.Close()
	info, err := stream.Stat()
	testenv.Check(t, err)
	id := info.Sys().(*syscall.Stat_t)
	cmd := exec.Command(binary, "run", "-e", "x", dir+"/missing")
	cmd.Stderr, cmd.Env = stream, append(os.Environ(), fmt.Sprintf("JOURNAL_STREAM=%d:%d", id.Dev, id.Ino))
	testenv.Start(t, cmd)
	testenv.Eventually(t, "it has started", func() bool { return strings.Contains(testenv.Read(stream.Name()), "\n<6>msg=started ") })
	mustHave(t, testenv.Read(stream.Name()), `<4>msg="waiting for a file`)
}

func TestStatusAndMetricsTellTheSameAndHoldNoLogText(t *testing.T) {
	t.Parallel()
	listen := testenv.FreeAddress(t)
	h := newHost(t, "[http]\nlisten = '"+listen+"'\n"+fileSource+hitRule+fileSink)
	h.dir = h.dir + "/" + strings.Repeat("long", 30) // beyond what a socket's path can be
	testenv.Check(t, os.MkdirAll(h.path("logs"), 0o755))
	h.configure("[http]\nlisten = '" + listen + "'\n" + fileSource + hitRule + fileSink)
	h.start().log("hit PRIVATE", "miss")
	h.until("it is delivered", func() bool { return h.sink("file").Delivered == 1 })
	table, _ := h.ctl("status")
	mustHave(t, strings.Join(strings.Fields(table), " "), "last reload: never", "app file 2 0 B ok", "logs/a.log 0 B at 17", "LAST HIT hit 1 ", "file file 1 0 - 0 0 -")

	_, metrics := get(t, "http://"+listen+"/metrics")
	mustHave(t, metrics, `logkarp_read_bytes_total{source="app"} 17`, `logkarp_read_records_total{source="app"} 2`, `logkarp_hits_total{rule="hit"} 1`,
		`logkarp_delivered_events_total{sink="file"} 1`, `logkarp_dropped_events_total{reason="queue_full",sink="file"} 0`, "logkarp_spurious_hash_hits_total")
	if status, body := get(t, "http://"+listen+"/healthz"); status != 200 || strings.Contains(metrics+body+table, "PRIVATE") {
		t.Errorf("got %d %s", status, body)
	}
	response, err := http.Post("http://"+listen+"/reload", "", nil)
	testenv.Check(t, err, response.Body.Close())
	if response.StatusCode != http.StatusNotFound {
		t.Errorf("the HTTP server must be read-only, and answers %s", response.Status)
	}
	manual := testenv.Read("../../../docs/running.md")
	for _, name := range regexp.MustCompile(`(?m)^# TYPE (\w+)`).FindAllStringSubmatch(metrics, -1) {
		if !strings.HasPrefix(name[1], "logkarp_process_") && !strings.Contains(manual, "`"+name[1]+"`") {
			t.Errorf("docs/running.md does not list %s", name[1])
		}
	}
	promtool := exec.Command(testenv.Program(t, "promtool"), "check", "metrics")
	promtool.Stdin = strings.NewReader(metrics)
	if out, err := promtool.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
}

func TestTheJournalAndSyslogReachASinkThroughAKill(t *testing.T) {
	t.Parallel()
	j, address := &testenv.Journal{Dir: t.TempDir()}, testenv.FreeAddress(t)
	j.Add(t, "MESSAGE=hit in the past")
	h := newHost(t, "[[source]]\nname = 'journal'\ntype = 'journal'\ndirectory = '"+j.Dir+"'\n"+
		"[[source]]\nname = 'net'\ntype = 'syslog'\nlisten = 'tcp://"+address+"'\n"+hitRule+fileSink).start()
	j.Add(t, "MESSAGE=hit 0")
	h.expect(h.filed, "hit 0")
	h.Kill()
	j.Add(t, "MESSAGE=hit 1")
	h.start().expect(h.filed, "hit 0", "hit 1")
	server, port, _ := net.SplitHostPort(address)
	testenv.Run(t, "logger", "--tcp", "--server", server, "--port", port, "--tag", "shop", "hit 2")
	h.expect(h.filed, numbered(0, 3)...)
	mustHave(t, testenv.Read(h.path("hits")), `"app":"shop"`)
}
