package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/lmittmann/tint"

	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/systemd"
)

func parseLevel(name string) (slog.Level, error) {
	if name == "warning" {
		return slog.LevelWarn, nil
	}
	var level slog.Level
	if err := level.UnmarshalText([]byte(name)); err != nil {
		return 0, fmt.Errorf("--log-level %q is not one of debug, info, warn, error", name)
	}
	return level, nil
}

// newLogger returns the logger that --log-format and --log-level ask for.
func newLogger(w io.Writer, format, levelName string) (*slog.Logger, error) {
	level, err := parseLevel(levelName)
	if err != nil {
		return nil, err
	}
	terminal := sinks.NewPrinter(w, "")
	journal := systemd.StderrIsJournal()
	options := &slog.HandlerOptions{Level: level}
	prefixed := &prefixWriter{w: w}
	if journal {
		w = prefixed
	}
	var handler slog.Handler
	switch {
	case format == "json":
		handler = slog.NewJSONHandler(w, options)
	case format != "auto" && format != "text":
		return nil, fmt.Errorf("--log-format %q is not one of auto, text, json", format)
	case format == "auto" && terminal.Terminal:
		handler = tint.NewTextHandler(w, &tint.Options{Level: level, TimeFormat: time.TimeOnly, NoColor: !terminal.Color})
	default:
		options.ReplaceAttr = func(_ []string, a slog.Attr) slog.Attr {
			if journal && (a.Key == slog.TimeKey || a.Key == slog.LevelKey) {
				return slog.Attr{} // The journal records both by itself.
			}
			return a
		}
		handler = slog.NewTextHandler(w, options)
	}
	if journal {
		handler = journalHandler{handler, prefixed}
	}
	return slog.New(handler), nil
}

// journalPrefix sets a line's level if it goes to the journal.
func journalPrefix(level slog.Level) string {
	switch {
	case !systemd.StderrIsJournal():
		return ""
	case level >= slog.LevelError:
		return "<3>"
	case level >= slog.LevelWarn:
		return "<4>"
	case level >= slog.LevelInfo:
		return "<6>"
	default:
		return "<7>"
	}
}

// A prefixWriter puts a prefix before each write, which is one line.
type prefixWriter struct {
	sync.Mutex
	w      io.Writer
	prefix string
}

func (p *prefixWriter) Write(line []byte) (int, error) {
	_, err := p.w.Write(append([]byte(p.prefix), line...))
	return len(line), err
}

// A journalHandler tells its handler's writer the level of each record.
type journalHandler struct {
	slog.Handler
	out *prefixWriter
}

func (h journalHandler) Handle(ctx context.Context, r slog.Record) error {
	h.out.Lock()
	defer h.out.Unlock()
	h.out.prefix = journalPrefix(r.Level)
	return h.Handler.Handle(ctx, r)
}

func (h journalHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return journalHandler{h.Handler.WithAttrs(attrs), h.out}
}

func (h journalHandler) WithGroup(name string) slog.Handler {
	return journalHandler{h.Handler.WithGroup(name), h.out}
}
