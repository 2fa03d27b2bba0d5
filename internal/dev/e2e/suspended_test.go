package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/store"
)

const (
	smallQueue     = "max_queue_size = '4MiB'\n"
	smallQueueSize = 4 << 20
	wideRule       = hitRule + "context_before = 300\ncontext_after = 300\n"
	rawHookSink    = "[[sink]]\nname = 'hook'\ntype = 'file'\npath = 'hits'\nformat = 'raw'\n"
)

func deadHook(t *testing.T) string {
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusServiceUnavailable)
	return hookSink(r.URL)
}

// suspendInABatch logs hits that fit in one read, and whose events under wideRule
// take ten times the small queue. It returns them once reading has paused.
func (h *host) suspendInABatch() []string {
	var lines []string
	for _, line := range numbered(0, 1000) {
		lines = append(lines, fmt.Sprintf("%-76s", line))
	}
	h.log(lines...)
	h.says("reading is paused")
	return lines
}

func (h *host) filedRaw() []string {
	return strings.FieldsFunc(testenv.Read(h.path("hits")), isNewline)
}

func (h *host) stopWithinTheSmallQueue() {
	h.Helper()
	h.Stop(h.T)
	if strings.Contains(h.Err.String(), "had to stop") {
		h.Error("it reports a loss")
	}
	state, err := store.OpenExisting(h.path("state"))
	testenv.Check(h, err)
	queued := state.Queue("hook").Bytes
	testenv.Check(h, state.Close())
	if queued > 3*smallQueueSize {
		h.Errorf("%d bytes are queued", queued)
	}
}

func TestAStopAfterAReloadLeavesASuspendedBatchAndKeepsANewSourcesStart(t *testing.T) {
	t.Parallel()
	config := smallQueue + fileSource + wideRule
	hook := deadHook(t)
	h := newHost(t, config+hook).start()
	lines := h.suspendInABatch()
	testenv.Write(t, h.path("other.log"), "hit in the past\n")
	config += "[[source]]\nname = 'other'\npaths = 'other.log'\n" + syslogSource("net", "udp://"+testenv.FreeAddress(t))
	h.reload(config + hook)
	h.stopWithinTheSmallQueue()

	testenv.Append(t, h.path("other.log"), "hit while it is down\n")
	h.configure(config + rawHookSink)
	h.start()
	want := slices.Sorted(slices.Values(append(lines, "hit while it is down")))
	h.expect(func() []string { return slices.Sorted(slices.Values(h.filedRaw())) }, want...)
}

func TestAStopSearchesAMessageThatWaitsBehindASuspendedBatch(t *testing.T) {
	t.Parallel()
	address := testenv.FreeAddress(t)
	config := smallQueue + fileSource + syslogSource("net", "tcp://"+address) + wideRule
	h := newHost(t, config+deadHook(t)).start()
	conn := connect(t, "tcp", address)
	// The second message has no end, so it comes after the file's batch.
	write(t, conn, "<13>ready\n<13>a hit")
	h.until("the connection is read", func() bool { return h.status().Sources[1].Records > 0 })
	lines := h.suspendInABatch()
	h.stopWithinTheSmallQueue()

	h.configure(config + rawHookSink)
	h.start()
	h.expect(func() []string { return slices.Sorted(slices.Values(h.filedRaw())) }, slices.Sorted(slices.Values(append(lines, "a hit")))...)
}

func TestTheRestOfASuspendedBatchGoesToTheSinkThatReplacesADeadOne(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ before, after string }{
		"the rule names no sink":  {},
		"the rule names its sink": {"sinks = 'hook'\n", "sinks = 'file'\n"},
	} {
		t.Run(name, func(t *testing.T) {
			config := smallQueue + fileSource + wideRule
			h := newHost(t, config+c.before+deadHook(t)).start()
			lines := h.suspendInABatch()
			h.reload(config + c.after + fileSink + "format = 'raw'\n")
			h.until("the last hit has come", func() bool { return slices.Contains(h.filedRaw(), lines[len(lines)-1]) })
			removed := h.sink("hook")
			if removed.QueuedBytes > 3*smallQueueSize {
				t.Errorf("the removed sink has %d bytes", removed.QueuedBytes)
			}
			h.expect(h.filedRaw, lines[removed.Queued:]...)
		})
	}
}

func TestASuspendedBatchOfARemovedRuleDoesNotOverfillARemovedSink(t *testing.T) {
	t.Parallel()
	config := smallQueue + fileSource
	h := newHost(t, config+wideRule+"sinks = 'hook'\n"+deadHook(t)).start()
	h.suspendInABatch()
	h.reload(config + "[[rule]]\nname = 'other'\npatterns = 'other'\n" + fileSink)
	h.log("other")
	h.expect(h.filed, "other")
	h.says("further events of removed rules for them are dropped")
	h.stopWithinTheSmallQueue()
}
