package client

import (
	"bytes"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

// maxHeaders bounds the work on a line that is all headers.
const maxHeaders = 10

const (
	isoStamp    = `\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z| ?[-+]\d\d:?\d\d)?`
	syslogStamp = `[A-Z][a-z]{2} +\d+ \d\d:\d\d:\d\d(?:\.\d+)?`
	// tag is a program's name, with or without its process id. The name is a group.
	tag   = `([\w./@-]+)(?:\[\d+\])?:`
	level = `(?i:trace|debug\d?|info|notice|warn|warning|error|fatal|critical)`
)

// header matches one thing that can stand before a message.
var header = lazy.Regexp(`^(?:` + strings.Join([]string{
	`<\d+>1 \S+ \S+ (\S+) \S+ \S+ (?:-|(?:\[[^\]]*\])+) `, // RFC 5424
	`<\d+>`,
	isoStamp + ` std(?:out|err) [FP] `, // CRI
	isoStamp + ` ` + level + `:? `,
	`(?:` + isoStamp + `|` + syslogStamp + `) (?:[\w.-]+ (?:[a-z\d]+\.[a-z]+ )?)?` + tag + ` `, // a syslog file
	`(?:` + isoStamp + `|` + syslogStamp + `):? `,
	`message repeated \d+ times: \[`,
	`[\w.-]+ +\| `,   // Docker Compose
	`\[[^\]"]*\]:? `, // kubectl's prefix, or a logger's stamp, level or thread
	`[A-Z]+:[\w.]+:`, // Python's default: the level and the logger
	level + `:? `,
	`[\w.]+ - ` + level + ` - `,
	`- `,
	tag + ` `,
}, "|") + `) *`)

// A message is what is left of a line after the headers that were skipped.
type message struct {
	text []byte
	// start is where text stands in the line.
	start int
	// program is the name in the first header that has one.
	program []byte
}

// skipHeader takes one header off the message, and reports whether there was any.
func (m *message) skipHeader() bool {
	at := header().FindSubmatchIndex(m.text)
	if at == nil {
		return false
	}
	for i := 2; i < len(at); i += 2 {
		if at[i] >= 0 && m.program == nil {
			m.program = m.text[at[i]:at[i+1]]
		}
	}
	isRepeat := bytes.HasPrefix(m.text, []byte("message repeated "))
	m.text = m.text[at[1]:]
	m.start += at[1]
	if isRepeat {
		m.text = bytes.TrimSuffix(m.text, []byte("]"))
	}
	return true
}
