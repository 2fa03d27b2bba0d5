package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"html"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/sinks/event"
)

const testToken = "a token/with+odd&signs"

type fakeDaemon struct {
	state State
	err   error
}

func (d *fakeDaemon) State(context.Context) (State, error) { return d.state, d.err }

func (d *fakeDaemon) Mute(_ context.Context, m mute.Mute) error {
	if d.err == nil {
		d.state.Mutes = append(d.state.Mutes, m)
	}
	return d.err
}

func (d *fakeDaemon) Unmute(_ context.Context, rule string, group map[string]string) (int, error) {
	before := len(d.state.Mutes)
	d.state.Mutes = slices.DeleteFunc(d.state.Mutes, func(m mute.Mute) bool { return m.Rule == rule && maps.Equal(m.Group, group) })
	return before - len(d.state.Mutes), d.err
}

// A site is the page over a real history.
type site struct {
	*testing.T
	dir     string
	daemon  *fakeDaemon
	handler http.Handler
	events  int
}

func newSite(t *testing.T, changes ...func(*Options)) *site {
	s := &site{T: t, dir: t.TempDir(), daemon: new(fakeDaemon)}
	opts := Options{Daemon: s.daemon, History: history.NewReader(s.dir), Token: testToken, Rules: []string{"ssh", "disk"}}
	for _, change := range changes {
		change(&opts)
	}
	var err error
	s.handler, err = New(opts)
	testenv.Check(t, err)
	return s
}

// add stores events with the ids e1, e2 and so on, and fills in what they lack.
func (s *site) add(events ...event.Event) {
	writer := history.NewWriter(s.dir, history.Limits{MaxAge: 30 * day, MaxSize: 1 << 30}, slog.Default())
	batch := writer.NewBatch()
	for _, e := range events {
		s.events++
		e.ID = cmp.Or(e.ID, fmt.Sprint("e", s.events))
		e.Time = cmp.Or(e.Time, time.Now())
		e.Kind = cmp.Or(e.Kind, event.KindMatch)
		e.Rule = cmp.Or(e.Rule, "ssh")
		e.Severity = cmp.Or(e.Severity, "warning")
		batch.Add(e.AppendJSON(nil))
	}
	writer.Write(batch)
	writer.Close(s.Context())
}

// send takes headers as names and values in turn.
func (s *site) send(method, target string, form url.Values, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, target, strings.NewReader(form.Encode()))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	w := httptest.NewRecorder()
	s.handler.ServeHTTP(w, r)
	return w
}

func (s *site) get(target string, status int) string {
	s.Helper()
	w := s.send(http.MethodGet, target, nil, "Authorization", "Bearer "+testToken)
	if w.Code != status {
		s.Fatalf("%s has status %d, want %d:\n%s", target, w.Code, status, w.Body)
	}
	return w.Body.String()
}

func (s *site) formToken() string {
	return find(s.get("/", http.StatusOK), `name="form_token" value="(\w+)"`)[0]
}

func (s *site) post(target string, form url.Values, headers ...string) *httptest.ResponseRecorder {
	form.Set("form_token", s.formToken())
	return s.send(http.MethodPost, target, form, append(headers, "Authorization", "Bearer "+testToken)...)
}

// find returns what the group of a regex captures in a page, each time.
func find(page, regex string) (found []string) {
	for _, match := range regexp.MustCompile(regex).FindAllStringSubmatch(page, -1) {
		found = append(found, html.UnescapeString(match[1]))
	}
	return found
}

func ids(page string) []string { return find(page, `<li id="event-(\w+)"`) }

func totals(page string) string { return strings.Join(find(page, `</svg><b>([\d,]+)</b>`), " ") }

func mustHave(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func TestFiltersNarrowTheListAndTheChart(t *testing.T) {
	s := newSite(t)
	earlier := time.Now().Add(-3 * time.Hour)
	s.add(
		event.Event{Time: time.Now().Add(-3 * day), Line: "old"},
		event.Event{Time: earlier, Rule: "disk", Severity: "critical", Host: "db", Line: "No space"},
		event.Event{Host: "web", Line: "root", After: []string{"SPACE bar"}},
		event.Event{Host: "db", Severity: "info", Line: "admin"},
	)
	for _, c := range []struct{ query, ids, totals string }{
		{"", "e4 e3 e2", "1 0 1 1"},
		{"range=1h", "e4 e3", "0 0 1 1"},
		{"range=7d", "e4 e3 e2 e1", "1 0 2 1"},
		{"rule=d*", "e2", "1 0 0 0"},
		{"host=db&rule=&text=", "e4 e2", "1 0 0 1"},
		{"text=space", "e3 e2", "1 0 1 0"},
		{"severity=warning", "e3 e2", "1 0 1 0"},
		{"at=" + earlier.UTC().Format(time.RFC3339), "e2", "1 0 1 1"},
		{"text=nothing", "", "0 0 0 0"},
	} {
		page := s.get("/?"+c.query, http.StatusOK)
		if got := strings.Join(ids(page), " "); got != c.ids || totals(page) != c.totals {
			t.Errorf("%q lists %q and counts %q, want %q and %q", c.query, got, totals(page), c.ids, c.totals)
		}
	}
	for query, want := range map[string]string{"range=2h": "is not 1h", "rule=[": "not a valid glob", "severity=x": "is not info", "at=noon": "not a time"} {
		mustHave(t, s.get("/?"+query, http.StatusBadRequest), want)
	}
}

func TestPagesHaveEachEventOnce(t *testing.T) {
	s := newSite(t)
	s.add(slices.Repeat([]event.Event{{Time: time.Now()}}, 2*pageSize+1)...)
	s.add(event.Event{ID: "e2"}) // A crash repeats events.
	var all []string
	for next := []string{"./"}; len(next) > 0; {
		page := s.get(next[0][1:], http.StatusOK)
		all = append(all, ids(page)...)
		next = find(page, `id="older"><a href="([^"]+)"`)
	}
	slices.Sort(all)
	if len(all) != 2*pageSize+1 || len(slices.Compact(all)) != 2*pageSize+1 {
		t.Errorf("got %v", all)
	}
}

func TestAnUpdateHasOnlyWhatIsNew(t *testing.T) {
	s := newSite(t)
	s.add(event.Event{})
	page := s.get("/?rule=ssh", http.StatusOK)
	update := func() string {
		page = s.get("/live?rule=ssh&after="+find(page, `data-position="([^"]+)"`)[0], http.StatusOK)
		return strings.Join(ids(page), " ")
	}
	s.add(event.Event{}, event.Event{Rule: "disk"}, event.Event{})
	for _, want := range []string{"e4 e2", ""} {
		if got := update(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	s.add(make([]event.Event, 3*pageSize)...)
	if got := update(); !strings.HasPrefix(got, "e154 e153 ") || len(ids(page)) != pageSize {
		t.Errorf("after a flood, got %q", got)
	}
	mustHave(t, page, "Events came faster")
	if got := update(); got != "" {
		t.Errorf("got %q again", got)
	}
}

func TestATallyIsMadeAgainOnlyForNewsAndAfterARest(t *testing.T) {
	s := newSite(t)
	reader := history.NewReader(s.dir)
	v, err := parseView(url.Values{"rule": {"ssh"}})
	testenv.Check(t, err)
	now := time.Now().Truncate(v.Span.bar)
	var cache chartCache
	tallyAt := func(now time.Time) *tally {
		_, err := cache.recent(reader, v, now)
		testenv.Check(t, err)
		return cache.tallies[v.address()]
	}
	first := tallyAt(now)
	first.cost = 100 * time.Millisecond
	s.add(event.Event{Rule: "disk"})
	if tallyAt(now.Add(time.Minute)) != first {
		t.Error("it counted again for an event that the view does not show")
	}
	s.add(event.Event{})
	if tallyAt(now.Add(time.Second)) != first {
		t.Error("it did not rest")
	}
	if tallyAt(now.Add(time.Minute)) == first {
		t.Error("it did not count the new event")
	}
}

func TestAnEventHasAPageWithAllOfIt(t *testing.T) {
	s := newSite(t)
	s.add(event.Event{
		Line: "ä " + strings.Repeat("x", 2*rowSize) + " end", Before: []string{"first"}, Muted: true, Fields: map[string]string{"msg": "größe denied"},
		Matches:    []event.Match{{Field: "msg", Start: 8, End: 14, Pattern: "denied", List: "bad.txt", Note: "seen"}},
		PrecededBy: &event.Precursor{Rule: "guess", Count: 5, Line: "wrong"},
	})
	mustHave(t, s.get("/", http.StatusOK), "This is shortened", `"excerpt">msg: größe <mark>denied</mark>`, `href="./event/e1"`)
	mustHave(t, s.get("/event/e1", http.StatusOK), "x end", "first", "<dd>größe <mark>denied</mark>", "denied in bad.txt: seen",
		"after 5 hits of guess", ">muted<", `href="../assets/page.css"`, `action="../mute"`)
	mustHave(t, s.get("/event/e2", http.StatusNotFound), "not in the history")
}

func TestThePageSaysWhyItIsEmpty(t *testing.T) {
	s := newSite(t, func(o *Options) { o.Example = "logger oops" })
	mustHave(t, s.get("/", http.StatusOK), "No events yet", "logger oops")
	s.add(event.Event{})
	mustHave(t, s.get("/?host=other", http.StatusOK), "No events match")

	s = newSite(t, func(o *Options) { o.History = nil })
	mustHave(t, s.get("/", http.StatusOK), "No events are kept")
	mustHave(t, s.get("/event/e1", http.StatusNotFound), "No events are kept")
	mustHave(t, s.get("/live", http.StatusOK), "All is well")
}

func TestTroubleIsShownAtTheTop(t *testing.T) {
	for want, daemon := range map[string]fakeDaemon{
		"Failing:</strong> chat":            {state: State{Sinks: []Part{{Name: "chat", Failure: "503"}}}},
		"Reading is paused:</strong> full":  {state: State{Paused: "full"}},
		"The new config was refused":        {state: State{ReloadRefused: true}},
		"could not take 2 events":           {state: State{Unrecorded: 2}},
		"Needs a look":                      {state: State{Sources: []Part{{Doubt: "no file matches"}}}},
		"does not answer:</strong> it hung": {err: errors.New("it hung")},
	} {
		s := newSite(t)
		*s.daemon = daemon
		for _, target := range []string{"/", "/live"} {
			page := s.get(target, http.StatusOK)
			mustHave(t, page, want)
			if strings.Contains(page, "All is well") {
				t.Errorf("%s says that all is well beside %q", target, want)
			}
		}
	}
}

func TestFormsSetAndLiftAMuteWithoutTheScript(t *testing.T) {
	s := newSite(t)
	group := map[string]string{"user": "a=b&c\n", "ip": "192.0.2.1"}
	s.add(event.Event{Group: group})
	offered := find(s.get("/event/e1", http.StatusOK), `name="group"><option value="([^"]+)"`)
	w := s.post("/mute", url.Values{"rule": {"ssh"}, "group": offered, "duration": {"1d"}, "reason": {"a scan"}, "back": {"event/e1"}})
	mutes := s.daemon.state.Mutes
	if w.Header().Get("Location") != "./event/e1" || len(mutes) != 1 || !maps.Equal(mutes[0].Group, group) || time.Until(mutes[0].Until).Round(time.Hour) != day {
		t.Fatalf("got %v and %+v", w.Header(), mutes)
	}
	listed := find(s.get("/", http.StatusOK), `type="hidden" name="group" value="([^"]+)"`)
	w = s.post("/unmute", url.Values{"rule": {"ssh"}, "group": listed, "back": {"//other.invalid/?rule=ssh"}})
	if w.Header().Get("Location") != "./?rule=ssh" || len(s.daemon.state.Mutes) > 0 {
		t.Fatalf("got %v and %+v", w.Header(), s.daemon.state.Mutes)
	}
	for want, form := range map[string]url.Values{
		"not a duration": {"rule": {"ssh"}, "duration": {"-1h"}},
		"name a rule":    {"duration": {"1h"}},
		"is not like ip": {"rule": {"ssh"}, "duration": {"1h"}, "only": {"192.0.2.1"}},
	} {
		w := s.post("/mute", form)
		mustHave(t, w.Body.String(), want)
		if w.Code != http.StatusBadRequest || len(s.daemon.state.Mutes) > 0 {
			t.Errorf("%v has status %d", form, w.Code)
		}
	}
}

func FuzzAViewSurvivesItsAddress(f *testing.F) {
	f.Add("range=7d&text=a+b&rule=ssh-*&host=web&severity=error&at=2026-01-05T09:30:00Z&before=e1")
	f.Fuzz(func(t *testing.T, raw string) {
		query, _ := url.ParseQuery(raw)
		v, err := parseView(query)
		if err != nil || v.At.UTC().Year() < 1 || v.At.UTC().Year() > 9999 {
			return
		}
		again, err := parseView(v.query())
		if err != nil || again.address() != v.address() {
			t.Errorf("%s became %s: %v", v.address(), again.address(), err)
		}
	})
}
