package e2e

import (
	"bufio"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func (h *host) rejected(field string) []string {
	return fieldOf(field, testenv.Read(h.path("state/rejected.jsonl")))
}

// resend runs the command, and expects an exit status and some words.
func (h *host) resend(sink string, wantStatus int, wantText string) {
	h.Helper()
	out, status := h.ctl("resend", sink)
	if status != wantStatus || !strings.Contains(out, wantText) {
		h.Fatalf("resend %s: status %d: %s", sink, status, out)
	}
}

// writeRejected makes a rejected.jsonl of numbered events, each with some padding.
func (h *host) writeRejected(sink string, events, padding int) {
	file, err := os.Create(h.path("state/rejected.jsonl"))
	testenv.Check(h, err)
	writer := bufio.NewWriter(file)
	for i := range events {
		_, _ = fmt.Fprintf(writer, `{"sink":%q,"event":{"id":"%d","line":"hit %[2]d","path":"%s"}}`+"\n", sink, i, strings.Repeat("x", padding))
	}
	testenv.Check(h, writer.Flush(), file.Close())
}

func TestASinkThatRefusesEverythingIsFailingAndItsEventsCanBeResent(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusBadRequest)
	listen := testenv.FreeAddress(t)
	other := strings.Replace(hookSink(r.URL), "'hook'", "'other'", 1)
	h := newHost(t, "[http]\nlisten = '"+listen+"'\n"+fileSource+hitRule+hookSink(r.URL)+other+fileSink).start()
	h.resend("hook", 0, "queued 0 rejected events")
	h.log(numbered(0, 5)...)
	h.until("all are rejected", func() bool { return h.sink("hook").Rejected+h.sink("other").Rejected == 10 })
	status, _ := h.ctl("status")
	mustHave(t, status, "FAILING since")
	_, metrics := get(t, "http://"+listen+"/metrics")
	mustHave(t, metrics, `logkarp_sink_failing{sink="hook"} 1`)

	h.resend("hok", 2, `there is no sink "hok"; there are: file, hook, other`)
	h.resend("hook", 0, "queued 5 rejected events")
	h.until("they are rejected again", func() bool { return h.sink("hook").Rejected == 10 })
	r.AnswerWith(http.StatusOK)
	h.resend("hook", 0, "queued 5 rejected events")
	h.expect(posted(r), numbered(0, 5)...)
	h.expect(h.filed, numbered(0, 5)...)
	if !slices.Equal(taken(r, "id"), fieldOf("id", testenv.Read(h.path("hits")))) {
		t.Errorf("the ids have changed to %q", taken(r, "id"))
	}
	h.until("it no longer fails", func() bool { return h.sink("hook").FailingSince.IsZero() })
	if !slices.Equal(h.rejected("sink"), slices.Repeat([]string{"other"}, 5)) || h.sink("other").FailingSince.IsZero() {
		t.Errorf("left are %q, with %+v", h.rejected("sink"), h.sink("other"))
	}
}

func TestAResendWorksWhileTheDaemonIsDownAndWithoutItsSecrets(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusBadRequest)
	h := newHost(t, fileSource+hitRule+hookSink("${HOOK}"))
	h.resend("hook", 2, "has never run")
	secrets := []string{"HOOK=" + r.URL}
	h.env = secrets
	h.start().log("hit 0", "hit 1")
	h.until("both are rejected", func() bool { return h.sink("hook").Rejected == 2 })
	h.Stop(t)

	h.env = nil
	testenv.Append(t, h.path("state/rejected.jsonl"), `{"time":"20`)
	h.resend("hok", 2, `there is no sink "hok"`)
	h.resend("hook", 0, "queued 2 rejected events again for sink \"hook\", to be sent when logkarp starts")
	mustHave(t, testenv.Run(t, binary, "resend", "hook", "--state-dir", h.path("state")), "queued 0", "1 line with no whole entry")
	r.AnswerWith(http.StatusOK)
	h.env = secrets
	h.start().expect(posted(r), "hit 0", "hit 1")
}

func TestAResendNeverOverfillsTheQueue(t *testing.T) {
	t.Parallel()
	r := testenv.StartReceiver(t)
	h := newHost(t, "max_queue_size = '100KiB'\n"+fileSource+hitRule+hookSink(r.URL)+"when_full = 'drop_oldest'").start()
	h.Stop(t)
	h.writeRejected("hook", 1000, 500)
	h.resend("hook", 2, "the queue has no room for")
	h.start().resend("hook", 0, "queued")
	h.expect(posted(r), numbered(0, 1000)...)
}

func TestAResendOfMoreThanFitsInMemory(t *testing.T) {
	t.Parallel()
	const events = 3000 // of 100 KB
	h := newHost(t, "max_queue_size = '16MiB'\n"+fileSource+hitRule+"[[sink]]\nname = 'null'\ntype = 'file'\npath = '/dev/null'\n")
	h.wrapper = capped(t, 250)
	h.start().writeRejected("null", events, 100_000)
	h.resend("null", 0, "queued 3000 rejected events")
	h.until("all are delivered", func() bool { return h.sink("null").Delivered == events })
}
