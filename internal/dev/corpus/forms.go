package corpus

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"
)

// A Form is the text as some program would have written it, and the lines of a
// [[source]] that read it.
type Form struct {
	Name   string
	Text   []byte
	Source string
}

// Forms returns the text with colour codes, in the formats of container
// runtimes, and with settings that join its lines.
func (c *Corpus) Forms() []Form {
	docker := c.wrapLines(dockerLine)
	cri := c.wrapLines(criLine)
	return []Form{
		{"coloured", c.wrapLines(colouredLine), ""},
		{"docker", docker, "format = 'docker'"},
		{"cri", cri, "format = 'cri'"},
		{"multiline", c.Text, `multiline_start = '^\d{4}-\d\d-\d\d|^\w'`},
		{"traces", c.Text, "multiline = 'traces'"},
		{"docker, with traces", docker, "format = 'docker'\nmultiline = 'traces'"},
		{"cri, with traces", cri, "format = 'cri'\nmultiline = 'traces'"},
	}
}

// wrapLines rewrites each line, which keeps its line end.
func (c *Corpus) wrapLines(wrap func(line []byte, stamp string) []byte) []byte {
	const nanosecondStamp = "2006-01-02T15:04:05.000000000Z"
	var text []byte
	at := time.Date(2026, 1, 5, 9, 30, 0, 0, time.UTC)
	for line := range bytes.Lines(c.Text) {
		at = at.Add(7919 * time.Nanosecond)
		text = append(text, wrap(line, at.Format(nanosecondStamp))...)
	}
	return text
}

func colouredLine(line []byte, _ string) []byte {
	return fmt.Appendf(nil, "\x1b[32mINFO \x1b[0m%s", line)
}

func dockerLine(line []byte, stamp string) []byte {
	quoted, _ := json.Marshal(string(line)) // A string cannot fail.
	return fmt.Appendf(nil, `{"log":%s,"stream":"stdout","time":%q}`+"\n", quoted, stamp)
}

func criLine(line []byte, stamp string) []byte {
	return fmt.Appendf(nil, "%s stdout F %s", stamp, line)
}
