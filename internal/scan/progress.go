package scan

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/sinks"
)

// A scan that is over within progressDelay shows no bar.
const progressDelay = 700 * time.Millisecond

// A progress is a bar on a terminal. Elsewhere it never ticks.
type progress struct {
	w      io.Writer
	ticker *time.Ticker
	tick   <-chan time.Time
	began  time.Time
	shown  bool

	// total is the size of all inputs, and done is the size of the finished ones.
	total, done int64
	// current is how far the next input has been read.
	current int64
}

func newProgress(w io.Writer, inputs []Input) *progress {
	p := &progress{w: w, began: time.Now()}
	for _, in := range inputs {
		p.total += in.Size
	}
	if p.total > 0 && sinks.NewPrinter(w, "").Terminal {
		p.ticker = time.NewTicker(100 * time.Millisecond)
		p.tick = p.ticker.C
	}
	return p
}

func (p *progress) reached(offset int64) { p.current = max(p.current, offset) }

func (p *progress) finished(in *Input) {
	p.done += in.Size
	p.current = 0
}

func (p *progress) draw(now time.Time) {
	elapsed := now.Sub(p.began)
	if elapsed < progressDelay {
		return
	}
	read := min(p.done+p.current, p.total)
	full := int(read * barWidth / p.total)
	_, _ = fmt.Fprintf(p.w, "\r%s%s %3d%%  %s of %s  %s/s\x1b[K", strings.Repeat("█", full), strings.Repeat("░", barWidth-full), read*100/p.total,
		humanize.Bytes(uint64(read)), humanize.Bytes(uint64(p.total)), humanize.Bytes(uint64(float64(read)/elapsed.Seconds())))
	p.shown = true
}

// clear makes room for a line of output.
func (p *progress) clear() {
	if p.shown {
		_, _ = io.WriteString(p.w, "\r\x1b[K")
		p.shown = false
	}
}

func (p *progress) stop() {
	p.clear()
	if p.ticker != nil {
		p.ticker.Stop()
	}
}
