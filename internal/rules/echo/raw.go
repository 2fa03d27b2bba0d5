package echo

import (
	"bytes"
	"hash/maphash"
	"strings"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// rawEchoWithin is how soon a container runtime logs what is printed.
	rawEchoWithin = time.Minute

	// A log is taken to loop once so many lines in a row have come back to it.
	loopLength = 256
	// Fewer rounds are enough if the log has held all that was printed, and nothing else.
	loopRounds = 8
)

// A rawOutput remembers the lines that were printed in the raw format.
//
// Such a line is just what any other program might log. So it is an echo only in
// the log of the daemon's own container. Where nothing says which log that is,
// a loop shows as lines that keep coming back to the log that they came from.
type rawOutput struct {
	host  string
	seed  maphash.Seed
	lines recent[uint64, printedLine]
	// printed counts the lines so far, and so gives each a number, from 1.
	printed int64
	logs    map[string]*containerLog
}

// A printedLine says when a text was printed.
type printedLine struct {
	// first and last are the numbers of its first and last recent printing.
	first, last int64
	// unixNano and path are the time and the path of the last one's event.
	unixNano int64
	path     string
}

// A containerLog is what is known about the standard output in one stream.
type containerLog struct {
	kind logKind
	// caughtUp is the least number of printed lines that the log would have to
	// be past, if it were the daemon's own. So each printing explains only one line.
	caughtUp int64
	// returned counts the lines that came from the log and have come back to it,
	// since the last line that was not printed here.
	returned int
	// rounds counts those of them that left no printed line unaccounted for.
	rounds int
}

// A logKind says whose a container's log is. The first line that was not printed
// here turns presumedOwn and unknown into doubted.
type logKind uint8

const (
	unknown logKind = iota
	presumedOwn
	certainlyOwn
	doubted
)

func newRawOutput(host string) rawOutput {
	return rawOutput{host: host, seed: maphash.MakeSeed(), logs: map[string]*containerLog{}}
}

func isStdout(fields map[string]string) bool { return fields["stream"] == "stdout" }

func (p *rawOutput) remember(e *event.Event) {
	for line := range strings.SplitSeq(e.Line, "\n") {
		p.printed++
		hash := maphash.String(p.seed, line)
		printed := printedLine{first: p.printed, last: p.printed, unixNano: e.Time.UnixNano(), path: e.Path}
		if earlier := p.lines.get(hash); earlier.isRecent(e.Time) {
			printed.first = earlier.first
		}
		p.lines.put(hash, printed)
	}
}

func (l printedLine) isRecent(now time.Time) bool {
	return l.last > 0 && now.Sub(time.Unix(0, l.unixNano)) < rawEchoWithin
}

// observe compares the standard output in a block with what has been printed.
func (p *rawOutput) observe(b *record.Block, now time.Time) {
	if b.Ended {
		delete(p.logs, b.Stream)
	}
	if b.Piece != record.Whole || b.Replayed {
		return
	}
	for _, r := range b.Records {
		if r.Fields["stream"] == "" {
			return
		}
		log := p.logs[b.Stream]
		if log == nil {
			log = &containerLog{kind: p.kindOf(b.Origin, r.Offset)}
			p.logs[b.Stream] = log
		}
		if !isStdout(r.Fields) {
			continue
		}
		for line := range bytes.SplitSeq(b.Data[r.Start:r.End], []byte("\n")) {
			log.account(p.lines.get(maphash.Bytes(p.seed, line)), p.printed, b.Path, now)
		}
	}
}

// kindOf classifies a log by its path, and by the offset at which reading began.
// A container's host name is the start of its Docker id, or the name of its pod.
func (p *rawOutput) kindOf(o *record.Origin, offset int64) logKind {
	pod := o.Fields["pod"]
	switch {
	case p.host != "" && pod == p.host: // The pod may have other containers too.
		return presumedOwn
	case pod != "":
		return unknown
	case p.host != "" && strings.Contains(o.Path, "/containers/"+p.host):
		return certainlyOwn
	case offset == 0 && !strings.Contains(o.Path, "containers/"):
		return presumedOwn
	default:
		return unknown
	}
}

// account notes one line of the log, given when its text was printed, and the
// number of the latest printed line.
func (l *containerLog) account(printed printedLine, latest int64, path string, now time.Time) {
	if printed.isRecent(now) && printed.last > l.caughtUp {
		l.caughtUp = max(l.caughtUp+1, printed.first)
		if printed.path == path {
			l.returned++
			if l.caughtUp == latest {
				l.rounds++
			}
		}
		return
	}
	l.returned = 0
	if l.kind != certainlyOwn {
		l.kind = doubted
	}
}

// check returns the verdict on a line of a container's standard output.
func (p *rawOutput) check(line []byte, in *record.Origin, now time.Time) Verdict {
	log := p.logs[in.Stream]
	if log == nil || !p.lines.get(maphash.Bytes(p.seed, line)).isRecent(now) {
		return Foreign
	}
	switch {
	case log.kind == certainlyOwn, log.kind == presumedOwn:
		return Own
	case log.kind == unknown && log.rounds >= loopRounds, log.returned >= loopLength:
		return Looping
	default:
		return Foreign
	}
}
