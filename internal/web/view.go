package web

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/internal/severity"
)

// A span is a range of time that the chart can show. It ends with the present.
type span struct {
	Name, Words string
	length      time.Duration
	// bar is the time that one bar stands for, and tick is that between two labels.
	bar, tick time.Duration
}

const (
	day         = 24 * time.Hour
	defaultSpan = "24h"
)

func spans() []span {
	return []span{
		{"1h", "hour", time.Hour, time.Minute, 10 * time.Minute},
		{"6h", "6 hours", 6 * time.Hour, 5 * time.Minute, time.Hour},
		{"24h", "24 hours", day, 30 * time.Minute, 3 * time.Hour},
		{"7d", "7 days", 7 * day, 3 * time.Hour, 2 * day},
		{"30d", "30 days", 30 * day, 12 * time.Hour, 7 * day},
	}
}

// start returns that of the first bar. The last bar is the one with the present.
func (s span) start(now time.Time) time.Time { return now.Truncate(s.bar).Add(-s.length) }

// A view is what the address of the list asks for.
type view struct {
	Span                       span
	Text, Rule, Host, Severity string
	// At narrows the list to the bar with this time, unless it is zero.
	At time.Time
	// Before is the id of the last event of the page before, if there is one.
	Before string
}

// parseView returns all that it could read, even with an error.
func parseView(query url.Values) (view, error) {
	v := view{
		Text: query.Get("text"), Rule: strings.TrimSpace(query.Get("rule")), Host: strings.TrimSpace(query.Get("host")),
		Severity: severity.Normal(query.Get("severity")), Before: query.Get("before"),
	}
	var known bool
	v.Span, known = spanNamed(cmp.Or(query.Get("range"), defaultSpan))
	if !known {
		v.Span, _ = spanNamed(defaultSpan)
		return v, fmt.Errorf("range %q is not 1h, 6h, 24h, 7d or 30d", query.Get("range"))
	}
	if text := query.Get("at"); text != "" {
		at, err := time.Parse(time.RFC3339, text)
		if err != nil {
			return v, fmt.Errorf("at %q is not a time like 2026-01-05T09:30:00Z", text)
		}
		v.At = at.Truncate(v.Span.bar)
	}
	return v, v.chartFilter(time.Time{}).Check()
}

func spanNamed(name string) (span, bool) {
	i := slices.IndexFunc(spans(), func(s span) bool { return s.Name == name })
	if i < 0 {
		return span{}, false
	}
	return spans()[i], true
}

// query is the inverse of [parseView].
func (v view) query() url.Values {
	query := url.Values{}
	for name, value := range map[string]string{"text": v.Text, "rule": v.Rule, "host": v.Host, "severity": v.Severity, "before": v.Before} {
		if value != "" {
			query.Set(name, value)
		}
	}
	if v.Span.Name != defaultSpan {
		query.Set("range", v.Span.Name)
	}
	if !v.At.IsZero() {
		query.Set("at", v.At.UTC().Format(time.RFC3339))
	}
	return query
}

func (v view) chartFilter(now time.Time) history.Filter {
	return history.Filter{Since: v.Span.start(now), Rule: v.Rule, Host: v.Host, Severity: v.Severity, Text: v.Text}
}

func (v view) listFilter(now time.Time) history.Filter {
	f := v.chartFilter(now)
	if !v.At.IsZero() {
		f.Since = v.At
		f.Until = v.Until()
	}
	return f
}

// Until returns the end of the bar that At is the start of.
func (v view) Until() time.Time { return v.At.Add(v.Span.bar) }

// IsFiltered reports whether anything but the time narrows the view.
func (v view) IsFiltered() bool {
	return v.Text != "" || v.Rule != "" || v.Host != "" || v.Severity != ""
}

// Spans returns those to choose from.
func (view) Spans() []span { return spans() }

func (v view) address() string { return withQuery("./", v.query()) }

// Over returns the address of the newest events of a span, under the same filters.
func (v view) Over(s span) string {
	v.Span = s
	v.At = time.Time{}
	v.Before = ""
	return v.address()
}

// Unfiltered returns the address of all events of the same span.
func (v view) Unfiltered() string { return view{Span: v.Span}.address() }

// olderThan returns the address of the page that follows an event.
func (v view) olderThan(id string) string {
	v.Before = id
	return v.address()
}

// during returns the address of the events of one bar.
func (v view) during(bar time.Time) string {
	v.At = bar
	v.Before = ""
	return v.address()
}
