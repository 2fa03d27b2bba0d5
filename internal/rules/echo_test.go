package rules

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	textSink = "[[sink]]\nname = 'text'\ntype = 'stdout'\nformat = 'text'\n"
	rawSink  = "[[sink]]\nname = 'raw'\ntype = 'stdout'\nformat = 'raw'\n"
	fileSink = "[[sink]]\nname = 'file'\ntype = 'file'\npath = 'hits'\n"
	chatSink = "[[sink]]\nname = 'chat'\ntype = 'webhook'\nformat = 'slack'\nurl = 'http://127.0.0.1:1'\n"
	hitRule  = "patterns = 'HIT'\n"
)

func asText(e *event.Event) string {
	return strings.TrimSuffix(string(sinks.Printer{Format: "text"}.Append(nil, e)), "\n")
}

func TestAHeadingCountsOnlyIfItWasEmitted(t *testing.T) {
	r := newRig(t, hitRule+textSink)
	r.read("HIT 1")
	printed := asText(r.expect("HIT 1")[0])
	r.wait(time.Second)
	r.read("app[7]: " + printed)
	r.expect()

	guess := "HIT 2 2026-01-05T00:00:00.001Z warning r -: x"
	r.read(guess, guess+" "+printed)
	r.expect(guess, guess+" "+printed)

	r.restart()
	r.read(printed)
	r.read(asText(r.expect(printed)[0]))
	r.expect()
}

func TestPrintedContextBehindAHitDoesNotHideIt(t *testing.T) {
	r := newRig(t, hitRule+"context_before = 1\n"+textSink)
	r.read("known", "HIT 1", "other", "HIT 2   | known")
	r.read("HIT 3   | known")
	r.expect("HIT 1 [known] []", "HIT 2   | known [other] []", "HIT 3   | known [HIT 2   | known] []")
}

func TestAChatMessageCountsOnlyIfItsQuoteWasEmitted(t *testing.T) {
	r := newRig(t, hitRule+chatSink)
	const line = "a long start HIT <b> & \"c\"\tin some more text"
	r.read(line)
	r.expect(line)
	message := "[warning] r on here\n/a.log\n▶ rt HIT &lt;b&gt; &amp; \"c\"    in some more te …"
	r.read("got "+strconv.Quote(message), strconv.Quote(strconv.QuoteToASCII(message)))
	r.readRecord(message, nil)
	r.expect()

	for _, forged := range []string{`HIT x "[warning] r on \u25b6"`, "[warning] r on here ▶ HIT something new"} {
		r.read(forged)
		r.expect(forged)
	}
}

func TestASharedMarkHidesNoLineThatMerelyHoldsIt(t *testing.T) {
	const config = hitRule + "[[source]]\nname = 'app'\ntype = 'nats'\nurl = 'nats://127.0.0.1:1'\nstream = 'LOGS'\nconsumer = 'c'\n"
	worker, other := newRig(t, config), newRig(t, config)
	other.read("HIT 1")
	published := string(other.expect("HIT 1")[0].AppendJSON(nil))
	worker.read(published, "HIT 2 "+published)
	other.read("wrapped " + string(worker.expect("HIT 2 " + published)[0].AppendJSON(nil)))
	other.expect()
}

func TestOnlyTheOwnLinesOfARecordArePassedOver(t *testing.T) {
	r := newRig(t, hitRule+"unless = 'warning'\n[[rule]]\nname = 'all'\npatterns = 'HIT'")
	r.read("HIT 1")
	own := string(r.expect("HIT 1", "all: HIT 1")[0].AppendJSON(nil))
	r.readRecord("HIT 2\n"+own+"\n  more", nil)
	r.expect("HIT 2\n  more", "all: HIT 2\n  more")
	r.readRecord("fine\n"+own, nil)
	r.readRecord(own+"\n"+own, nil)
	r.readRecord(strings.ReplaceAll(own, `,"`, ",\n\""), nil)
	r.expect()
}

// readRecord reads one record, which may have several lines.
func (r *rig) readRecord(text string, fields map[string]string) {
	r.engine.Process(&record.Block{
		Origin: r.origin, Data: []byte(text + "\n"), Records: []record.Record{{End: len(text), Offset: r.offset, Fields: fields}},
	}, r.now)
	r.offset += int64(len(text) + 1)
}

// readPod reads the line "HIT" from the log of a pod.
func (r *rig) readPod(pod, stream string) {
	r.origin = &record.Origin{
		Stream: pod, Sources: []string{"app"}, Path: "/pods/ns_" + pod + "_1/c/0.log", Fields: map[string]string{"pod": pod}, MaxLineSize: 1 << 20,
	}
	r.readRecord("HIT", map[string]string{"stream": stream})
}

func TestOtherPodsMayLogWhatWasJustPrintedRaw(t *testing.T) {
	for _, pods := range []int{1, 2, 5} {
		r := newRig(t, hitRule+rawSink)
		for range 50 {
			for pod := range pods {
				r.readPod(fmt.Sprint("app", pod), "stdout")
			}
		}
		if len(r.events) != 50*pods {
			t.Errorf("%d pods in turn: got %d events, want %d", pods, len(r.events), 50*pods)
		}
		r = newRig(t, hitRule+rawSink)
		for i := range 50 * pods {
			r.readPod(fmt.Sprint("app", i/50), "stdout")
		}
		if len(r.events) != 50*pods {
			t.Errorf("%d pods one after another: got %d events, want %d", pods, len(r.events), 50*pods)
		}
	}
}

func TestARawLoopEndsWhereverItsHitStarted(t *testing.T) {
	for _, c := range []struct {
		own, seedPod, seedStream string
		want                     int
	}{
		{"here", "app", "stdout", 1},
		{"here", "here", "stderr", 1},
		{"unnamed", "app", "stdout", 9},
		{"unnamed", "unnamed", "stderr", 8},
		{"here", "here", "stdout", 256}, // This is what an earlier run has printed.
	} {
		r := newRig(t, hitRule+rawSink+fileSink)
		r.readPod(c.seedPod, c.seedStream)
		printed := 0
		for len(r.events) > 0 && printed < 1000 && !slices.Equal(r.lastTo, []string{"file"}) {
			printed++
			r.events = nil
			r.readPod(c.own, "stdout")
		}
		if printed != c.want {
			t.Errorf("%+v: it was printed %d times", c, printed)
		}
	}
}
