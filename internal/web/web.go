// Package web serves the page that shows what has fired.
//
// Every route needs the token, and only a POST changes anything. The server renders
// all HTML, and the script fetches pieces of it to keep the page up to date. All
// addresses are relative, so the page works under any path of a proxy.
package web

import (
	"bytes"
	"embed"
	"errors"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/internal/history"
)

//go:embed assets templates
var files embed.FS

// Options configure [New].
type Options struct {
	Daemon Daemon
	// History is nil if none is kept.
	History *history.Reader
	Token   string
	// URL is where people reach the page. It may be empty.
	URL string

	// Host is this machine's name, and Version is the daemon's.
	Host, Version string
	// Rules has the names of those that make events.
	Rules []string
	// Example is a shell command that makes an event. It may be empty.
	Example string
}

type server struct {
	opts      Options
	formToken string
	templates *template.Template
	charts    chartCache
}

// New returns the handler of all the page's routes. It starts no goroutine.
func New(opts Options) (http.Handler, error) {
	if opts.Token == "" {
		return nil, errors.New("the token is empty")
	}
	public, err := url.Parse(opts.URL)
	if err != nil {
		return nil, err
	}
	guard, err := newGuard(opts.Token, public)
	if err != nil {
		return nil, err
	}
	templates, err := template.New("").Funcs(templateFuncs()).ParseFS(files, "templates/*.html")
	if err != nil {
		return nil, err
	}
	s := &server{opts: opts, formToken: guard.formToken, templates: templates}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.serveList)
	mux.HandleFunc("GET /event/{id}", s.serveEvent)
	mux.HandleFunc("GET /live", s.serveLive)
	mux.HandleFunc("GET /assets/{name}", s.serveAsset)
	mux.HandleFunc("GET /", s.serveNotFound)
	mux.HandleFunc("POST /mute", s.serveForm(s.setMute))
	mux.HandleFunc("POST /unmute", s.serveForm(s.liftMute))
	return guard.protect(mux), nil
}

func templateFuncs() template.FuncMap {
	return template.FuncMap{
		"visible":       visible,
		"logText":       func(text string) template.HTML { return markUp(text, "", nil) },
		"globOf":        globOf,
		"join":          strings.Join,
		"number":        humanize.Comma,
		"counted":       counted,
		"encodeGroup":   encodeGroup,
		"describeGroup": describeGroup,
		"describeMute":  describeMute,
		"stamp":         newStamp,
		"severities":    severities,
	}
}

// A stamp is a time in UTC, which the script shows in the reader's zone.
type stamp struct {
	// Format is a name that the script knows too.
	Format, Machine, Text string
}

func newStamp(format string, t time.Time) stamp {
	layouts := map[string]string{"clock": "15:04", "minute": "Jan 2, 15:04", "second": "Jan 2, 15:04:05"}
	return stamp{Format: format, Machine: t.UTC().Format("2006-01-02T15:04:05.000Z"), Text: t.UTC().Format(layouts[format])}
}

// serveAsset names each type itself, because the machine's table of them may be wrong.
func (s *server) serveAsset(w http.ResponseWriter, r *http.Request) {
	types := map[string]string{"page.css": "text/css; charset=utf-8", "page.js": "text/javascript; charset=utf-8", "icon.svg": "image/svg+xml"}
	name := r.PathValue("name")
	content, err := fs.ReadFile(files, "assets/"+name)
	if err != nil {
		s.serveNotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", types[name])
	_, _ = w.Write(content) // An error means that the caller has gone.
}

// render sends nothing of a template that fails.
func (s *server) render(w http.ResponseWriter, status int, name string, p *page) {
	var html bytes.Buffer
	if err := s.templates.ExecuteTemplate(&html, name, p); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = html.WriteTo(w) // An error means that the caller has gone.
}
