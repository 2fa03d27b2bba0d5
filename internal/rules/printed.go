package rules

import (
	"bytes"
	"hash/maphash"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// contextMark starts a line of context in the text format.
	contextMark = "  | "
	// maxPrinted is how many of the latest lines are remembered, at least.
	maxPrinted = 1 << 16
	// rawEchoWithin is how soon a container runtime logs what is printed.
	rawEchoWithin = time.Minute
)

// printedLines remembers the lines on standard output that have nothing of
// logkarp's own in them: context in the text format, and the raw format.
//
// A raw line is just what any other program might log. So it is an echo only in
// the log of the daemon's own container, or of one that has logged nothing else.
type printedLines struct {
	host      string
	text, raw bool // Some stdout sink has that format.

	seed           maphash.Seed
	latest, before map[uint64]printedLine
	// others are the container logs that hold a line which was not printed here.
	others map[string]bool
}

type printedLine struct {
	at   time.Time
	path string // of the log that it came from
}

func (p *printedLines) use(all []configs.Sink) {
	p.text, p.raw = false, false
	for _, sink := range all {
		if sink.Type == configs.TypeStdout {
			p.raw = p.raw || sink.Format == configs.FormatRaw
			p.text = p.text || sink.Format == configs.FormatText || sink.Format == ""
		}
	}
	if p.latest == nil {
		p.seed, p.latest, p.others = maphash.MakeSeed(), map[uint64]printedLine{}, map[string]bool{}
	}
}

// note remembers what is printed of an event.
func (p *printedLines) note(e *sinks.Event) {
	if p.raw {
		for line := range strings.SplitSeq(e.Line, "\n") {
			p.add([]byte(line), e)
		}
	}
	if !p.text {
		return
	}
	for _, lines := range [][]string{e.Before, e.After} {
		for _, line := range lines {
			p.add(sinks.AppendVisible([]byte(contextMark), line), e)
		}
	}
}

func (p *printedLines) add(line []byte, e *sinks.Event) {
	if len(p.latest) >= maxPrinted {
		p.before, p.latest = p.latest, map[uint64]printedLine{}
	}
	p.latest[maphash.Bytes(p.seed, line)] = printedLine{at: e.Time, path: e.Path}
}

func (p *printedLines) find(line []byte) (printedLine, bool) {
	hash := maphash.Bytes(p.seed, line)
	if printed, ok := p.latest[hash]; ok {
		return printed, true
	}
	printed, ok := p.before[hash]
	return printed, ok
}

// observe notes whether a block shows that its log is another container's.
func (p *printedLines) observe(b *record.Block, now time.Time) {
	if !p.raw || b.Piece != record.Whole {
		return
	}
	if b.Ended {
		delete(p.others, b.Stream)
	}
	for _, r := range b.Records {
		if p.others[b.Stream] {
			return
		}
		if r.Fields["stream"] == "stdout" && !p.wasPrinted(b.Data[r.Start:r.End], b.Origin, now) {
			p.others[b.Stream] = true
		}
	}
}

// wasPrinted reports whether a line of another log has just been printed.
func (p *printedLines) wasPrinted(line []byte, in *record.Origin, now time.Time) bool {
	printed, ok := p.find(line)
	return ok && printed.path != in.Path && now.Sub(printed.at) < rawEchoWithin
}

func (p *printedLines) isEcho(found *Found, now time.Time) bool {
	if p.text && len(p.latest) > 0 {
		line := found.line.plain.data
		if at := bytes.Index(line, []byte(contextMark)); at >= 0 {
			if _, ok := p.find(line[at:]); ok {
				return true
			}
		}
	}
	if !p.raw || found.Fields["stream"] != "stdout" {
		return false
	}
	// A container's host name is the name of its pod, or the start of its Docker id.
	o := found.origin
	ownContainer := p.host != "" && (o.Fields["pod"] == p.host || strings.Contains(o.Path, "/containers/"+p.host))
	return (ownContainer || !p.others[o.Stream]) && p.wasPrinted(found.Text, o, now)
}
