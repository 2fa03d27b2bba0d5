package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/lookback"
)

const listedRule = "[[rule]]\nname = 'listed'\npattern_files = 'list'\nwhole_word = true\nlookback = '7d'\n"

// newListedHost returns a host whose rule has one entry, "old", and some more keys.
func newListedHost(t *testing.T, keys string) *host {
	h := newHost(t, oneLog+listedRule+keys+fileSink)
	h.setList()
	return h
}

// setList replaces the list with "old" and some more entries.
func (h *host) setList(entries ...string) {
	testenv.Write(h, h.path("list.new"), strings.Join(append(entries, "old"), "\n")+"\n")
	h.rename("list.new", "list")
}

func (h *host) reloadList(entries ...string) {
	h.Helper()
	h.setList(entries...)
	if out, status := h.ctl("reload"); status != 0 {
		h.Fatalf("reload: %s", out)
	}
}

// searched waits until no search is owed and all events are out.
func (h *host) searched() lookback.Status {
	h.Helper()
	h.until("the search is over", func() bool { return h.status().Lookbacks[0].State == lookback.StateIdle })
	last := h.status().Lookbacks[0]
	// An event that is sent later comes after those of the search.
	sentinel := fmt.Sprint("old ", rand.Uint64())
	h.log(sentinel)
	h.until("the events are out", func() bool { return strings.Contains(testenv.Read(h.path("hits")), sentinel) })
	return last
}

// eventsOfKind returns them in the order of their entries.
func (h *host) eventsOfKind(kind string) (events []gjson.Result) {
	for line := range strings.Lines(testenv.Read(h.path("hits"))) {
		if e := gjson.Parse(line); e.Get("kind").Str == kind && e.Get("matches.0.pattern").Str != "old" {
			events = append(events, e)
		}
	}
	slices.SortStableFunc(events, func(a, b gjson.Result) int {
		return strings.Compare(a.Get("matches.0.pattern").Str, b.Get("matches.0.pattern").Str)
	})
	return events
}

// expectFound compares each lookback event, as its matches, its count and its line.
func (h *host) expectFound(want ...string) {
	h.Helper()
	var got []string
	for _, e := range h.eventsOfKind("lookback") {
		got = append(got, fmt.Sprint(e.Get("matches.#.pattern").Value(), " ", e.Get("count"), " ", e.Get("line")))
	}
	if !slices.Equal(got, want) {
		h.Errorf("got %d events, want %d:\n%.900s\n%.900s", len(got), len(want), fmt.Sprintf("%q", got), fmt.Sprintf("%q", want))
	}
}

func stampAgo(d time.Duration) string { return time.Now().Add(-d).UTC().Format(time.RFC3339) }

const day = 24 * time.Hour

func TestLookbackSearchesThePeriodForNewEntriesOnly(t *testing.T) {
	t.Parallel()
	h := newListedHost(t, "unless = 'harmless'\nthreshold = 50\nwindow = '1h'\ncooldown = '1h'\n"+"[[rule]]\nname = 'live'\npatterns = 'old'\n")
	outside, inside, recent := stampAgo(7*day+time.Minute), stampAgo(7*day-time.Minute), stampAgo(time.Hour)
	h.log("stale, in a file that was last written before the period")
	testenv.Check(t, os.Chtimes(h.path("logs/a.log"), time.Time{}, time.Now().Add(-8*day)))
	h.logrotate("compress")
	h.log("nostamp at the start", outside+" early edge", strings.Repeat("  filler\n", 300)+"  early, by the line before")
	h.log(inside+" edge old", strings.Repeat("  filler\n", 300)+"  late, by the line before", recent+" newest by its stamp")
	h.logrotate("compress")
	h.start()
	h.log(inside+" newest by its place", recent+" both twice twice", recent+" both harmless")
	h.log(recent + " web1 sshd[7]: message repeated 5 times: [ again]")
	h.logrotate("compress\ndelaycompress")
	if first := h.searched(); first.Searches != 0 {
		t.Errorf("a first start has searched: %+v", first)
	}

	h.reloadList("stale", "nostamp", "early", "edge", "late", "newest", "both", "twice", "again", "absent")
	if last := h.searched().Last; last.Entries != 10 || last.Found != 7 || last.Files != 3 || last.ErrorCount != 0 {
		t.Errorf("the search was %+v", last)
	}
	h.expectFound(
		"[again] 5 "+recent+" web1 sshd[7]: message repeated 5 times: [ again]",
		"[both] 1 "+recent+" both twice twice",
		"[edge] 1 "+inside+" edge old",
		"[late] 1   late, by the line before",
		"[newest] 2 "+recent+" newest by its stamp",
		"[nostamp] 1 nostamp at the start",
		"[twice twice] 1 "+recent+" both twice twice",
	)
	edge := h.eventsOfKind("lookback")[2]
	if edge.Get("path").Str != h.path("logs/a.log.2.gz") || edge.Get("log_time").Time().Format(time.RFC3339) != inside {
		t.Errorf("the event is %s", edge.Raw)
	}
	text, _ := h.ctl("status")
	mustHave(t, text, "LOOKBACK", "found 7 of 10 in 3 files")

	h.reloadList("twice", "both")
	h.down(func() {})
	if after := h.searched(); after.Searches != 0 || after.Last.Found != 7 {
		t.Errorf("after a removal and a restart, the status is %+v", after)
	}
}

func TestLookbackLeavesTheBacklogToLiveMatching(t *testing.T) {
	t.Parallel()
	for _, directives := range []string{"compress", "copytruncate\ncompress\ndelaycompress"} {
		t.Run(directives, func(t *testing.T) {
			t.Parallel()
			h := newListedHost(t, "")
			h.log("header", "evil before the first start")
			h.start().log("evil while it ran")
			h.searched()
			h.down(func() {
				h.log("evil while it was down")
				h.logrotate(directives)
				h.log("header", "evil in a generation that it never saw")
				h.logrotate(directives)
				h.log("header", "evil in the latest")
				h.setList("evil")
			})
			h.searched()
			h.expectFound("[evil] 2 evil while it ran")
			if live := h.eventsOfKind("match"); len(live) != 3 {
				t.Errorf("the live events are %s", live)
			}
		})
	}
}

func TestLookbackMasksSecretsSkipsOwnEventsAndNamesDamage(t *testing.T) {
	t.Parallel()
	h := newHost(t, "redact = ['token=(\\S+)']\n"+oneLog+listedRule+fileSink)
	h.setList()
	whole := compressed(t, "gzip", "evil in a cut archive\n"+strings.Join(numbered(0, 50_000), "\n"))
	h.write("logs/a.log.1.gz", whole[:len(whole)/2])
	h.start().log("old evil", "token=hunter2")
	h.expect(h.filed, "old evil")
	h.write("logs/a.log", testenv.Read(h.path("hits")))
	h.searched()

	h.reloadList("evil", "hunter2")
	h.searched()
	found := h.eventsOfKind("lookback")
	if len(found) != 2 || found[1].Get("count").Int() != 2 || strings.Contains(testenv.Read(h.path("hits")), "hunter2") {
		t.Fatalf("the events are %s", found)
	}
	text, _ := h.ctl("status")
	mustHave(t, text, "1 error", "a.log.1.gz: damaged archive (gzip)")
	h.says("a lookback cannot search everything")

	echoes := h.echoes()
	h.log(strings.TrimSpace(found[1].Raw))
	h.until("its event is known", func() bool { return h.echoes() == echoes+1 })
}

// writeLongPast writes three generations, each of which has every entry once.
func (h *host) writeLongPast(entries []string) {
	for generation := range 3 {
		var text strings.Builder
		for _, entry := range entries {
			fmt.Fprintf(&text, "%s in %d\n%s\n", entry, generation, strings.Repeat("filler ", 200))
		}
		if generation > 0 {
			h.logrotate("compress\ndelaycompress")
		}
		h.write("logs/a.log", text.String())
	}
}

// manyEntries returns entries in order, with the event that writeLongPast leads to for each.
func manyEntries() (entries, events []string) {
	for i := range 2000 {
		entry := fmt.Sprintf("evil%04d", i)
		entries = append(entries, entry)
		events = append(events, fmt.Sprintf("[%s] 3 %[1]s in 2", entry))
	}
	return entries, events
}

func TestLookbackSendsEachEventOnceThroughKills(t *testing.T) {
	t.Parallel()
	// The events do not fit in the queue.
	h := newHost(t, "max_queue_size = '128KiB'\n"+oneLog+listedRule+fileSink)
	h.setList()
	entries, want := manyEntries()
	h.writeLongPast(entries)
	h.start().reloadList(entries...)
	random := rand.New(rand.NewPCG(1, 2))
	const kills = 10
	for kill := range kills {
		if kill < kills/2 {
			for range random.IntN(20) {
				h.status()
			}
		} else {
			enough := len(h.filed()) + 1 + random.IntN(200)
			h.until("more events are out", func() bool { return len(h.filed()) >= min(enough, len(want)) })
		}
		h.Kill()
		h.log(fmt.Sprint(entries[kill], " is new, and so is matched live"))
		h.start()
	}
	h.searched()
	h.expectFound(want...)
	if live := h.eventsOfKind("match"); len(live) != kills {
		t.Errorf("there are %d live events, want %d", len(live), kills)
	}
}

func TestLookbackCountsEachFileOnceWhileLogsRotate(t *testing.T) {
	t.Parallel()
	for _, directives := range []string{"compress\ndelaycompress", "copytruncate"} {
		t.Run(directives, func(t *testing.T) {
			t.Parallel()
			h := newListedHost(t, "")
			entries, want := manyEntries()
			h.writeLongPast(entries)
			h.start().reloadList(entries...)
			for i := range 4 {
				h.logrotate("rotate 20\n" + directives)
				h.log(fmt.Sprint(entries[i], " is new, and so is matched live"))
			}
			if last := h.searched().Last; last.ErrorCount > 0 {
				t.Errorf("the search was %+v", last)
			}
			h.expectFound(want...)
		})
	}
}
