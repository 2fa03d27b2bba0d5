package watcher

import (
	"strings"

	"github.com/logkarp/logkarp/watcher/record"
)

// A headerWriter builds a [Header] from left to right.
type headerWriter struct {
	text   strings.Builder
	fields []record.HeaderField
}

// literal adds text that is no field's value.
func (h *headerWriter) literal(text string) { h.text.WriteString(text) }

// value adds the value of a field.
func (h *headerWriter) value(name, value string) {
	if value == "" {
		return
	}
	start := h.text.Len()
	h.text.WriteString(value)
	h.fields = append(h.fields, record.HeaderField{Name: name, Start: start, End: h.text.Len()})
}

// word adds a value and a space, unless the value is empty.
func (h *headerWriter) word(name, value string) {
	if value != "" {
		h.value(name, value)
		h.literal(" ")
	}
}

// tag adds "app[pid]: ", or as much of it as is known.
func (h *headerWriter) tag(app, pid string) {
	if app == "" && pid == "" {
		return
	}
	h.value("app", app)
	if pid != "" {
		h.literal("[")
		h.value("pid", pid)
		h.literal("]")
	}
	h.literal(": ")
}

// header returns nil if nothing was added.
func (h *headerWriter) header() *record.Header {
	if h.text.Len() == 0 {
		return nil
	}
	return &record.Header{Text: h.text.String(), Fields: h.fields}
}
