package web

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/history"
)

// A frame has what all parts of a page need.
type frame struct {
	// Root leads from the page to the list. It ends in a slash.
	Root string
	// Self is the page's address from the root, and Live is that of its updates.
	Self, Live string
	FormToken  string

	Host, Version, Example string
	Rules                  []string
	KeepsHistory           bool
}

// A page is the data of a template. Each kind of page leaves some fields empty.
type page struct {
	Frame *frame
	Title string
	State stateView
	// Problem says why what was asked for is not shown.
	Problem string

	View  view
	Chart *chart
	List  *list
	Event *eventView
}

// newPage returns a page with the daemon's state, for the given path from the root.
func (s *server) newPage(r *http.Request, path string, query url.Values) *page {
	f := &frame{
		Root: cmp.Or(strings.Repeat("../", strings.Count(path, "/")), "./"), Self: withQuery(path, query), FormToken: s.formToken,
		Host: s.opts.Host, Version: s.opts.Version, Example: s.opts.Example, Rules: s.opts.Rules, KeepsHistory: s.opts.History != nil,
	}
	f.Live = withQuery("live", query)
	if path != "" {
		f.Live = withQuery("live", url.Values{"page": {path}})
	}
	return &page{Frame: f, State: s.state(r.Context())}
}

// pathOf returns a request's path from the root.
func pathOf(r *http.Request) string { return strings.TrimPrefix(r.URL.EscapedPath(), "/") }

func (s *server) serveList(w http.ResponseWriter, r *http.Request) {
	v, err := parseView(r.URL.Query())
	p := s.newPage(r, "", v.query())
	p.Title = "What fired"
	p.View = v
	if err != nil {
		p.Problem = "This filter cannot be used: " + err.Error()
		s.render(w, http.StatusBadRequest, "list", p)
		return
	}
	if s.opts.History != nil {
		err = s.fill(p, time.Now())
	}
	if err != nil {
		p.Problem = "The history cannot be read: " + err.Error()
		s.render(w, http.StatusInternalServerError, "list", p)
		return
	}
	s.render(w, http.StatusOK, "list", p)
}

func (s *server) fill(p *page, now time.Time) (err error) {
	p.Chart, err = s.charts.exact(s.opts.History, p.View, now)
	if err != nil {
		return err
	}
	if len(p.Chart.Bars) == 0 && p.View.At.IsZero() && p.View.Before == "" {
		// This spares a second search of the whole history.
		p.List = &list{Position: p.Chart.end.String()}
	} else {
		p.List, err = readList(s.opts.History, p.View, p.Frame, now)
	}
	if err == nil && len(p.List.Rows) == 0 {
		p.List.IsHistoryEmpty, err = isEmpty(s.opts.History)
	}
	return err
}

func (s *server) serveEvent(w http.ResponseWriter, r *http.Request) {
	if s.opts.History == nil {
		s.fail(w, r, http.StatusNotFound, `No events are kept, because the config has history = "0s".`)
		return
	}
	e, err := s.opts.History.Find(r.PathValue("id"))
	switch {
	case err != nil:
		s.fail(w, r, http.StatusInternalServerError, "The history cannot be read: "+err.Error())
	case e == nil:
		s.fail(w, r, http.StatusNotFound, "This event is not in the history. It may have made room for newer ones, or have been a test.")
	default:
		p := s.newPage(r, pathOf(r), nil)
		p.Title = visible(e.Rule + " on " + e.Host)
		p.Event = &eventView{Event: e, Frame: p.Frame}
		s.render(w, http.StatusOK, "single", p)
	}
}

// serveLive renders the regions of a page that change. For the list, those include
// the chart, and the events after the position in the parameter "after".
func (s *server) serveLive(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	v, err := parseView(query)
	p := s.newPage(r, query.Get("page"), v.query())
	p.View = v
	if err == nil && !query.Has("page") && s.opts.History != nil {
		if err := s.fillLive(p, query.Get("after"), time.Now()); err != nil {
			p.State.HistoryError = err.Error()
		}
	}
	s.render(w, http.StatusOK, "live", p)
}

func (s *server) fillLive(p *page, after string, now time.Time) error {
	if after != "" {
		position, err := history.ParsePosition(after)
		if err != nil {
			return err
		}
		p.List, err = readNews(s.opts.History, position, p.View, p.Frame, now)
		if err != nil {
			return err
		}
	}
	var err error
	p.Chart, err = s.charts.recent(s.opts.History, p.View, now)
	return err
}

func (s *server) serveNotFound(w http.ResponseWriter, r *http.Request) {
	s.fail(w, r, http.StatusNotFound, "There is no such page.")
}

// wantsText reports whether a request is a form that the script has sent.
func wantsText(r *http.Request) bool { return r.Header.Get("Accept") == "text/plain" }

func (s *server) fail(w http.ResponseWriter, r *http.Request, status int, problem string) {
	if wantsText(r) {
		http.Error(w, visible(problem), status)
		return
	}
	p := s.newPage(r, pathOf(r), nil)
	p.Title = http.StatusText(status)
	p.Problem = problem
	s.render(w, status, "single", p)
}
