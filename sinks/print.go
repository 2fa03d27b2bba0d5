package sinks

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/event"
)

// A Printer writes events as lines, in the format json, text or raw.
type Printer struct {
	Format string
	// Terminal makes raw, too, show control characters escaped.
	Terminal bool
	// Color highlights matches and severities.
	Color bool
}

// NewPrinter returns the printer that suits w. An empty format means text on a
// terminal, and JSON elsewhere.
func NewPrinter(w io.Writer, format string) Printer {
	f, ok := w.(*os.File)
	p := Printer{Format: format, Terminal: ok && term.IsTerminal(int(f.Fd()))}
	p.Color = p.Terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	if format == "" {
		if p.Format = configs.FormatJSON; p.Terminal {
			p.Format = configs.FormatText
		}
	}
	return p
}

// Append appends the event and a line end.
func (p Printer) Append(dst []byte, e *Event) []byte {
	switch {
	case p.Format == configs.FormatJSON:
		dst = e.AppendJSON(dst)
	case p.Format == configs.FormatText || e.Kind == KindAbsent: // which has no line of its own
		return p.appendText(dst, e)
	case p.Terminal:
		dst = p.appendLine(dst, e)
	default:
		dst = append(dst, e.Line...)
	}
	return append(dst, '\n')
}

func (p Printer) appendEncoded(dst []byte, e Encoded) ([]byte, error) {
	if p.Format == configs.FormatJSON {
		return append(append(dst, e...), '\n'), nil
	}
	event, err := e.Decode()
	if err != nil {
		return dst, err
	}
	return p.Append(dst, event), nil
}

// Select Graphic Rendition parameters.
const (
	styleMatch = "1;31"
	styleFaint = "2"
	styleRule  = "1"
)

func severityStyle(severity string) string {
	switch severity {
	case configs.SeverityInfo:
		return "36"
	case configs.SeverityWarning:
		return "33"
	case configs.SeverityError:
		return "31"
	default:
		return "1;37;41"
	}
}

func (p Printer) styled(dst []byte, style, text string) []byte {
	if !p.Color {
		return AppendVisible(dst, text)
	}
	return append(AppendVisible(fmt.Appendf(dst, "\x1b[%sm", style), text), "\x1b[0m"...)
}

func (p Printer) appendText(dst []byte, e *Event) []byte {
	dst = p.appendContext(dst, e.Before)
	dst = append(p.styled(dst, styleFaint, e.Time.UTC().Format(event.TimeLayout)), ' ')
	dst = append(p.styled(dst, severityStyle(e.Severity), e.Severity), ' ')
	dst = append(p.styled(dst, styleRule, e.Rule), ' ')
	if note := noteOf(e, true); note != "" {
		dst = append(AppendVisible(append(dst, '['), note), "] "...)
	}
	dst = p.styled(dst, styleFaint, whereOf(e)+":")
	if e.Line != "" {
		dst = p.appendLine(append(dst, ' '), e)
	}
	return p.appendContext(append(dst, '\n'), e.After)
}

func (p Printer) appendContext(dst []byte, lines []string) []byte {
	for _, line := range lines {
		dst = append(p.styled(dst, styleFaint, "  | "+line), '\n')
	}
	return dst
}

func (p Printer) appendLine(dst []byte, e *Event) []byte {
	done := 0
	for _, m := range e.Matches {
		if m.Field != "" {
			// The field's value stands in the line as it is, unless it has escapes.
			at := strings.Index(e.Line, e.Fields[m.Field])
			if at < 0 || m.End > len(e.Fields[m.Field]) {
				continue
			}
			m.Start, m.End = at+m.Start, at+m.End
		}
		if start := max(m.Start, done); p.Color && start < m.End && m.End <= len(e.Line) {
			dst = p.styled(AppendVisible(dst, e.Line[done:start]), styleMatch, e.Line[start:m.End])
			done = m.End
		}
	}
	return AppendVisible(dst, e.Line[done:])
}

// whereOf names the file or, failing that, the source.
func whereOf(e *Event) string {
	if e.Path != "" {
		return e.Path
	}
	return e.Source
}

// noteOf says in a few words what sets the event apart from a plain match.
// A title has the bare kind already.
func noteOf(e *Event, withKind bool) string {
	var parts []string
	switch e.Kind {
	case KindThreshold:
		parts = append(parts, fmt.Sprintf("threshold reached: %d %s", e.Count, plural(e.Count, "hit")))
	case KindSummary:
		parts = append(parts, fmt.Sprintf("summary: %d more %s", e.Count, plural(e.Count, "hit")))
	case KindAbsent, KindRecovered, KindTest:
		if withKind {
			parts = append(parts, e.Kind)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Group)) {
		parts = append(parts, name+"="+e.Group[name])
	}
	if e.Truncated {
		parts = append(parts, "truncated")
	}
	if e.Unfinished {
		parts = append(parts, "unfinished")
	}
	return strings.Join(parts, ", ")
}

func plural(n int64, noun string) string {
	if n == 1 {
		return noun
	}
	return noun + "s"
}
