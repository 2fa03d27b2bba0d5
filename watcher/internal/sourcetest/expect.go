package sourcetest

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// ShortenPauses makes unfinished records due soon.
func (r *Rig) ShortenPauses(long, overdue time.Duration) {
	r.Prepare = func(host *feed.Host) { host.Pauses = feed.Pauses{Long: long, Overdue: overdue} }
}

// NextBlocks describes the next n blocks.
func (r *Rig) NextBlocks(n int) []string {
	r.Helper()
	var described []string
	for len(described) < n {
		select {
		case batch := <-r.Host.Batches:
			described = append(described, DescribeBlocks(batch)...)
			r.Handle(batch)
		case <-time.After(testenv.Patience):
			r.Fatalf("gave up waiting for blocks; got %q", described)
		}
	}
	return described
}

// DescribeBlocks returns the kind of piece and the text of each block.
func DescribeBlocks(batch record.Batch) (described []string) {
	for _, b := range batch.Blocks {
		text := []string{"whole", "more", "paused", "last"}[b.Piece]
		if b.Overdue {
			text += " overdue"
		}
		if b.Ended {
			text = "ended"
		}
		described = append(described, strings.TrimSpace(text+" "+string(b.Data)))
	}
	return described
}

// ExpectBlocks compares the next blocks, as NextBlocks describes them.
func (r *Rig) ExpectBlocks(want ...string) {
	r.Helper()
	if got := r.NextBlocks(len(want)); !slices.Equal(got, want) {
		r.Fatalf("got the blocks %q, want %q", got, want)
	}
}

// ExpectGaps waits until so many gaps are counted, and fails if there are more.
func (r *Rig) ExpectGaps(want uint64) {
	r.Helper()
	r.Until(fmt.Sprint("there are ", want, " gaps"), func() bool { return r.Counters().Gaps.Load() >= want })
	if got := r.Counters().Gaps.Load(); got != want {
		r.Fatalf("got %d gaps, want %d", got, want)
	}
}

// ExpectTrouble waits until both the status and the log have the text.
func (r *Rig) ExpectTrouble(text string) {
	r.Helper()
	r.Until("the status and the log say "+text, func() bool {
		return strings.Contains(r.Counters().Trouble(), text) && strings.Contains(r.Logged.String(), text)
	})
}

// MarkFields returns a header's text with each value as <name:value>.
func MarkFields(h *record.Header) string {
	if h == nil {
		return ""
	}
	var marked strings.Builder
	at := 0
	for _, field := range h.Fields {
		fmt.Fprintf(&marked, "%s<%s:%s>", h.Text[at:field.Start], field.Name, h.Text[field.Start:field.End])
		at = field.End
	}
	return marked.String() + h.Text[at:]
}
