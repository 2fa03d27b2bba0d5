package feed

import (
	"strings"

	"github.com/logkarp/logkarp/watcher/record"
)

// A HeaderWriter builds a [record.Header] from left to right.
type HeaderWriter struct {
	text   strings.Builder
	fields []record.HeaderField
}

// Literal adds text that is no field's value.
func (h *HeaderWriter) Literal(text string) { h.text.WriteString(text) }

// Value adds the value of a field.
func (h *HeaderWriter) Value(name, value string) {
	if value == "" {
		return
	}
	start := h.text.Len()
	h.text.WriteString(value)
	h.fields = append(h.fields, record.HeaderField{Name: name, Start: start, End: h.text.Len()})
}

// Word adds a value and a space, unless the value is empty.
func (h *HeaderWriter) Word(name, value string) {
	if value != "" {
		h.Value(name, value)
		h.Literal(" ")
	}
}

// Tag adds "app[pid]: ", or as much of it as is known.
func (h *HeaderWriter) Tag(app, pid string) {
	if app == "" && pid == "" {
		return
	}
	h.Value("app", app)
	if pid != "" {
		h.Literal("[")
		h.Value("pid", pid)
		h.Literal("]")
	}
	h.Literal(": ")
}

// Header returns what has been built, or nil if nothing was added.
func (h *HeaderWriter) Header() *record.Header {
	if h.text.Len() == 0 {
		return nil
	}
	return &record.Header{Text: h.text.String(), Fields: h.fields}
}

// SeverityName returns syslog's name for a severity from 0 to 7.
func SeverityName(severity int) string {
	return [...]string{"emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"}[severity]
}
