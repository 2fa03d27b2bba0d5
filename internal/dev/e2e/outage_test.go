package e2e

import (
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestADeadSinksEventsWaitThroughKillsAndReloadsWhileOthersGoOn(t *testing.T) {
	t.Parallel()
	dead, live := testenv.StartReceiver(t), testenv.StartReceiver(t)
	dead.Answer(func(_ http.ResponseWriter, r testenv.Request) int {
		<-r.Context().Done()
		return http.StatusServiceUnavailable
	})
	base := fileSource + hitRule + fileSink
	h := newHost(t, base+hookSink(dead.URL)+"timeout = '1h'").start()
	h.log(numbered(0, 1200)...)
	h.expect(h.filed, numbered(0, 1200)...)
	h.Kill()
	h.log("hit 1200")
	h.start().expect(h.filed, numbered(0, 1201)...)
	h.Stop(t)

	h.start().reload(base)
	h.says("they are kept until a sink of that name takes them")
	if s := h.sink("hook"); s.Type != "removed" || s.Queued != 1201 {
		t.Errorf("got %+v", s)
	}
	h.reload(base + hookSink(live.URL))
	h.expect(posted(live), numbered(0, 1201)...)
	if !slices.Equal(taken(live, "id"), fieldOf("id", testenv.Read(h.path("hits")))) || len(live.Requests()) != 3 {
		t.Errorf("want the file's ids in batches of 500, and got %d requests", len(live.Requests()))
	}
}

func TestRetryAfterIsObeyedAndARetryHasTheSameEvents(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.Answer(func(w http.ResponseWriter, _ testenv.Request) int {
		if len(r.Requests()) > 0 {
			return http.StatusOK
		}
		w.Header().Set("Retry-After", "2")
		return http.StatusTooManyRequests
	})
	h := newHost(t, fileSource+hitRule+hookSink(r.URL)+"headers = { X-Team = 'infra' }").start()
	h.log("hit 0")
	h.says("429")
	h.log("hit 1")
	h.expect(posted(r), "hit 0", "hit 1")
	first, retry := r.Requests()[0], r.Requests()[1]
	if retry.Time.Sub(first.Time) < 2*time.Second || retry.Body != first.Body || retry.Header.Get("X-Team") != "infra" {
		t.Errorf("got %+v and then %+v", first, retry)
	}
}

func TestAWronglySetUpSinkWaitsForAReloadAndShowsNoSecret(t *testing.T) {
	t.Parallel()
	r, listen := testenv.StartReceiver(t), testenv.FreeAddress(t)
	r.AnswerWith(http.StatusNotFound)
	config := "[http]\nlisten = '" + listen + "'\n" + fileSource + hitRule + hookSink(r.URL+"/PATHT0KEN?k=QUERYT0KEN") +
		"headers = { Authorization = 'Bearer ${TOKEN}' }\nsecret = 'whsec_T0KENT0KENT0KENx'\n"
	h := newHost(t, config)
	h.env = []string{"TOKEN=HEADERT0KEN"}
	h.start("--log-level=debug").log("hit 0")
	h.says("set up wrongly")
	_, shown := get(t, "http://"+listen+"/metrics")
	for _, command := range [][]string{{"status"}, {"status", "--json"}, {"send-test", "hook"}} {
		out, _ := h.ctl(command...)
		mustHave(t, out, "404 Not Found")
		shown += out
	}
	shown += h.Err.String() + testenv.Read(h.path("state/state.db"))
	if strings.Contains(shown, "T0KEN") || len(r.Requests()) != 2 {
		t.Errorf("after %d requests, this is shown: %.3000s", len(r.Requests()), shown)
	}
	r.AnswerWith(http.StatusOK)
	h.reload(config)
	h.expect(posted(r), "hit 0")
	if out, status := h.ctl("send-test", "hook"); status != 0 || !strings.Contains(out, "200 OK") || taken(r, "kind")[1] != "test" {
		t.Errorf("got %s", out)
	}
}

func TestARefusedEventIsSetAsideAndTheRestGoOn(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
		if strings.Contains(request.Body, `"hit 77"`) {
			return http.StatusUnprocessableEntity
		}
		return http.StatusOK
	})
	h := newHost(t, fileSource+hitRule+hookSink(r.URL)).start()
	h.log(numbered(0, 300)...)
	h.expect(posted(r), slices.Delete(numbered(0, 300), 77, 78)...)
	rejected := testenv.Read(h.path("state/rejected.jsonl"))
	mustHave(t, rejected, "422 Unprocessable")
	if !slices.Equal(fieldOf("event.line", rejected), []string{"hit 77"}) || h.sink("hook").Rejected != 1 {
		t.Errorf("got %s", rejected)
	}
}

func TestAFullQueueBlocksAndSaysSo(t *testing.T) {
	t.Parallel()
	r, listen := testenv.StartReceiver(t), testenv.FreeAddress(t)
	r.AnswerWith(http.StatusServiceUnavailable)
	config := "max_queue_size = '100KiB'\n[http]\nlisten = '" + listen + "'\n" + fileSource + hitRule + hookSink(r.URL)
	h := newHost(t, config).start()
	h.log(numbered(0, 1000)...)
	h.says("reading is paused")
	h.log(numbered(1000, 2000)...)
	h.until("the lag shows", func() bool { return h.status().Sources[0].Lag > 0 })
	if status, body := get(t, "http://"+listen+"/healthz"); status != 503 || !strings.Contains(body, "max_queue_size = 100 KiB") || h.sink("hook").Queued > 1000 {
		t.Errorf("got %d %s and %+v", status, body, h.sink("hook"))
	}
	r.AnswerWith(http.StatusOK)
	h.expect(posted(r), numbered(0, 2000)...)
	h.says("reading has resumed")
}

func TestDropOldestDropsCountsAndLogsOnlyForItsOwnSink(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusForbidden)
	config := "max_queue_size = '200KiB'\n" + fileSource + hitRule + fileSink + hookSink(r.URL) + "when_full = 'drop_oldest'"
	h := newHost(t, config).start()
	for from := 0; from < 3000; from += 200 {
		h.log(numbered(from, from+200)...)
		h.expect(h.filed, numbered(0, from+200)...)
	}
	h.says("dropping the oldest events")
	h.until("it is within its limit", func() bool {
		s := h.sink("hook")
		return s.QueuedBytes <= 200<<10 && s.Dropped+s.Queued == 3000 && h.sink("file").Queued == 0
	})
	r.AnswerWith(http.StatusOK)
	h.reload(config)
	h.until("it is drained", func() bool { return h.sink("hook").Queued == 0 })
	h.expect(posted(r), numbered(int(h.sink("hook").Dropped), 3000)...)
}

// smallDisk mounts a file system of 8 MiB, and returns functions that fill and free it.
func smallDisk(t *testing.T, dir string) (fill, free func()) {
	testenv.Check(t, os.Mkdir(dir, 0o700))
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", dir).CombinedOutput(); err != nil {
		testenv.Missing(t, "cannot mount a small file system: "+string(out))
	}
	t.Cleanup(func() { _ = exec.Command("umount", "--lazy", dir).Run() })
	return func() { _ = os.WriteFile(dir+"/ballast", make([]byte, 8<<20), 0o600) }, func() { testenv.Check(t, os.Remove(dir+"/ballast")) }
}

func TestAFullDiskPausesAndResumesWithNothingLost(t *testing.T) {
	t.Parallel()
	for folder, message := range map[string]string{"state": "reading is paused", "out": "the disk is full"} {
		t.Run(folder, func(t *testing.T) {
			h := newHost(t, fileSource+hitRule+strings.Replace(fileSink, "'hits'", "'out/hits'", 1))
			fill, free := smallDisk(t, h.path(folder))
			filed := func() []string { return fieldOf("line", testenv.Read(h.path("out/hits"))) }
			h.start().log("hit 0")
			h.expect(filed, "hit 0")
			fill()
			h.log(numbered(1, 3000)...)
			h.says(message)
			h.says("no space left on device")
			free()
			h.expect(filed, numbered(0, 3000)...)
		})
	}
}

func TestAClosedStdoutEndsTheProcessQuietly(t *testing.T) {
	t.Parallel()
	read, write, err := os.Pipe()
	testenv.Check(t, err, read.Close())
	defer write.Close()
	cmd := exec.Command(binary, "run", "--from-start", "--log-level=warn", "-e", "hit", testenv.Write(t, t.TempDir()+"/a.log", "hit\n"))
	cmd.Stdout = write
	if p := testenv.Start(t, cmd); p.Status(t) != 0 || p.Err.String() != "" {
		t.Errorf("got %v and %s", p.Cmd.ProcessState, p.Err.String())
	}
}

func TestAStdoutThatNobodyReadsDelaysNoOtherSinkAndNoStop(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink+"[[sink]]\nname = 'out'\ntype = 'stdout'")
	testenv.Check(t, syscall.Mkfifo(h.path("stdout"), 0o600))
	h.wrapper = []string{"sh", "-c", `exec "$0" "$@" 1<>` + h.path("stdout"), binary}
	h.start().log(numbered(0, 5000)...)
	h.expect(h.filed, numbered(0, 5000)...)
	h.Stop(t)
	mustHave(t, h.Err.String(), "events are kept for the next start")
}

func TestTheProxyVariablesApply(t *testing.T) {
	t.Parallel()
	proxy := testenv.StartReceiver(t)
	h := newHost(t, fileSource+hitRule+hookSink("http://hook.invalid/events"))
	h.env = []string{"HTTP_PROXY=" + proxy.URL, "http_proxy=" + proxy.URL, "NO_PROXY=", "no_proxy="}
	h.start().log("hit 0")
	h.expect(posted(proxy), "hit 0")
	if proxy.Requests()[0].URL.String() != "http://hook.invalid/events" {
		t.Errorf("got %v", proxy.Requests()[0].URL)
	}
}

func TestABurstReachesAChatAsAFewPacedMessages(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	h := newHost(t, fileSource+hitRule+hookSink(r.URL)+"format = 'slack'").start()
	began := time.Now()
	for from := 0; from < 5000; from += 100 {
		h.log(numbered(from, from+100)...)
	}
	h.until("all are delivered", func() bool { return h.sink("hook").Delivered == 5000 })
	for i, request := range r.Requests() {
		if request.Time.Sub(began) < time.Duration(i)*time.Second || i > 10 {
			t.Fatalf("message %d came after %v", i, request.Time.Sub(began))
		}
	}
}
