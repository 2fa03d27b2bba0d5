package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// One read completes the context of 1,000 events, which come to some 125 MB.
func TestTheQueuesLimitHoldsWhenOneReadCompletesManyEvents(t *testing.T) {
	t.Parallel()
	const hits, limit = 1000, 16 << 20
	r := testenv.StartReceiver(t)
	r.AnswerWith(http.StatusServiceUnavailable)
	h := newHost(t, "max_queue_size = '16MiB'\n"+fileSource+hitRule+"context_after = 1000\n"+hookSink(r.URL))
	h.wrapper = capped(t, 250)
	h.start().log(slices.Repeat([]string{"hit"}, hits)...)
	h.until("all have hit", func() bool { return h.status().Rules[0].Hits == hits })
	h.log(slices.Repeat([]string{strings.Repeat("x", 250)}, hits)...)
	// On a slow machine, the events stop waiting for their context first.
	h.until("the queue takes no more", func() bool {
		return strings.Contains(h.Err.String(), "reading is paused") || h.sink("hook").Queued == hits
	})
	if queued := h.sink("hook").QueuedBytes; queued > 2*limit {
		t.Errorf("%d bytes are queued", queued)
	}
}
