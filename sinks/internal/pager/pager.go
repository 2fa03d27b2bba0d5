// Package pager has the webhook formats of the services that keep alerts open.
// The events of one host, rule and group are one alert, which a recovered event ends.
package pager

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// services has a row for each pager, by its format.
func services() map[string]func(configs.Sink) (sink.Sink, error) {
	return map[string]func(configs.Sink) (sink.Sink, error){
		configs.FormatPagerDuty:    newPagerDuty,
		configs.FormatAlertmanager: newAlertmanager,
	}
}

// Knows reports whether a webhook's format is that of a pager.
func Knows(format string) bool { return services()[format] != nil }

// New returns the sink for a config whose format is that of a pager.
func New(cfg configs.Sink) (sink.Sink, error) {
	if !Knows(cfg.Format) {
		return nil, fmt.Errorf("format %q is no pager", cfg.Format)
	}
	return services()[cfg.Format](cfg)
}

// ErrorReaders returns the readers of the pagers' errors.
func ErrorReaders() []post.Reader { return []post.Reader{readPagerDutyReply} }

// alertKeyOf is the same for the events that concern one alert, so that a
// recovered event finds its absent or trouble event.
func alertKeyOf(e *event.Event) string {
	identity := plaintext.AppendJSONString(nil, e.Host)
	identity = plaintext.AppendJSONString(identity, e.Rule)
	identity = plaintext.AppendJSONObject(identity, "{", e.Group)
	return fmt.Sprintf("logkarp-%.16x", sha256.Sum256(identity))
}

// summaryOf describes so many events like this one in a line of at most 1,024 bytes.
func summaryOf(e *event.Event, events int) string {
	head := render.Title(e) + " " + plaintext.Visible(gist.Where(e))
	if note := render.Note(e); note != "" {
		head += " (" + plaintext.Visible(note) + ")"
	}
	if events > 1 {
		head += fmt.Sprintf(" (%d events)", events)
	}
	if e.Line == "" {
		return plaintext.Prefix(head, 1024)
	}
	lines := strings.Join(append([]string{lineOf(e)}, gist.Preceding(e)...), separator)
	return plaintext.Prefix(plaintext.Prefix(head, 500)+": "+plaintext.Visible(lines), 1024)
}

// separator stands between the lines of log text in a summary.
const separator = " | "

// lineOf returns the record, cut around its match. Of a trace, it returns the
// error first, because a phone shows only the start of a summary.
func lineOf(e *event.Event) string {
	const maxLine, maxPart, maxFrames = 500, 200, 3
	trace, isTrace := gist.TraceOf(e)
	if !isTrace {
		short := *e
		short.Cut(maxLine)
		return short.Line
	}
	parts := []string{gist.Shorten(trace.Error, maxPart)}
	for _, frame := range trace.Frames[:min(len(trace.Frames), maxFrames)] {
		parts = append(parts, "at "+gist.Shorten(frame.Text, maxPart/2))
	}
	if trace.Cause != "" {
		parts = append(parts, "caused by "+gist.Shorten(trace.Cause, maxPart))
	}
	if trace.Lead != "" {
		parts = append(parts, gist.Shorten(trace.Lead, maxPart))
	}
	if !trace.HitNamesError() {
		trace.Hit.Cut(maxPart)
		parts = append(parts, strings.TrimSpace(trace.Hit.Line))
	}
	return strings.Join(parts, separator)
}
