// Package render turns events into text: lines for a terminal or a file, and the
// phrases that chats and pagers share.
package render

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sink"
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
		p.Format = configs.FormatJSON
		if p.Terminal {
			p.Format = configs.FormatText
		}
	}
	return p
}

// Append appends the event and a line end.
func (p Printer) Append(dst []byte, e *event.Event) []byte {
	switch {
	case p.Format == configs.FormatJSON:
		dst = e.AppendJSON(dst)
	case p.Format == configs.FormatText || e.Kind == event.KindAbsent: // An absent event has no line of its own.
		return p.appendText(dst, e)
	case p.Terminal:
		dst = p.appendLine(dst, e)
	default:
		dst = append(dst, e.Line...)
	}
	return append(dst, '\n')
}

// AppendEncoded appends queued events as a printer shows them.
func AppendEncoded(dst []byte, p Printer, batch ...sink.Encoded) ([]byte, error) {
	for _, e := range batch {
		if p.Format == configs.FormatJSON {
			dst = append(append(dst, e...), '\n')
			continue
		}
		decoded, err := e.Decode()
		if err != nil {
			return nil, err
		}
		dst = p.Append(dst, decoded)
	}
	return dst, nil
}

// A style is the parameters of a terminal's Select Graphic Rendition.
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
		return plaintext.AppendVisible(dst, text)
	}
	return append(plaintext.AppendVisible(fmt.Appendf(dst, "\x1b[%sm", style), text), "\x1b[0m"...)
}

func (p Printer) appendText(dst []byte, e *event.Event) []byte {
	dst = p.appendContext(dst, gist.Preceding(e))
	dst = p.appendContext(dst, e.Before)
	dst = append(p.styled(dst, styleFaint, e.Time.UTC().Format(event.TimeLayout)), ' ')
	dst = append(p.styled(dst, severityStyle(e.Severity), e.Severity), ' ')
	dst = append(p.styled(dst, styleRule, e.Rule), ' ')
	if note := noteWithKind(e); note != "" {
		dst = append(plaintext.AppendVisible(append(dst, '['), note), "] "...)
	}
	dst = p.styled(dst, styleFaint, gist.Where(e)+":")
	trace, isTrace := gist.TraceOf(e)
	switch {
	case isTrace && p.Terminal: // A file may be the only copy, so it gets the whole record.
		dst = p.appendLine(append(dst, ' '), trace.Hit)
	case e.Line != "":
		dst = p.appendLine(append(dst, ' '), e)
	}
	dst = append(dst, '\n')
	if isTrace {
		for _, line := range trace.Details(gist.MaxFrames) {
			dst = append(plaintext.AppendVisible(append(dst, contextPrefix...), line), '\n')
		}
	}
	return p.appendContext(dst, e.After)
}

// contextPrefix marks the further lines of an event, so that none can pass for a heading.
const contextPrefix = "  | "

func (p Printer) appendContext(dst []byte, lines []string) []byte {
	for _, line := range lines {
		dst = append(p.styled(dst, styleFaint, contextPrefix+line), '\n')
	}
	return dst
}

// appendLine appends the event's line, with its matches highlighted.
func (p Printer) appendLine(dst []byte, e *event.Event) []byte {
	done := 0
	for _, m := range e.Matches {
		if m.Field != "" {
			// The field's value stands in the line as it is, unless it has escapes.
			at := strings.Index(e.Line, e.Fields[m.Field])
			if at < 0 || m.End > len(e.Fields[m.Field]) {
				continue
			}
			m.Start += at
			m.End += at
		}
		if start := max(m.Start, done); p.Color && start < m.End && m.End <= len(e.Line) {
			dst = p.styled(plaintext.AppendVisible(dst, e.Line[done:start]), styleMatch, e.Line[start:m.End])
			done = m.End
		}
	}
	return plaintext.AppendVisible(dst, e.Line[done:])
}
