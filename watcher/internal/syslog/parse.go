package syslog

import (
	"bytes"
	"strconv"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// A message is what a sender has sent, split into its parts. Apart from
// a valid priority and timestamp, all that was sent is in its header or its text.
type message struct {
	header *record.Header
	fields map[string]string
	text   []byte
	// stamp is the header's timestamp, if it has a valid one.
	stamp string
}

// isoTime matches a time of RFC 3339, and the near misses that devices send.
const isoTime = `\d{4}-(?:0[1-9]|1[0-2])-[0-3]\d[Tt]` + clockTime + `(?:[Zz]|[+-][0-2]\d(?::?[0-5]\d)?)?`

const clockTime = `[0-2]\d:[0-5]\d:[0-6]\d(?:[.,]\d{1,9})?`

var priorityPrefix = lazy.Regexp(`^<(\d{1,3})>`)

// parseSyslog reads RFC 5424 or RFC 3164. What fits neither is left in the text.
func parseSyslog(raw []byte) message {
	const maxPriority = 191
	m := message{fields: map[string]string{}, text: raw}
	match := priorityPrefix().FindSubmatch(raw)
	if match == nil {
		return m
	}
	priority, _ := strconv.Atoi(string(match[1]))
	if priority > maxPriority {
		return m
	}
	m.fields["facility"] = facilityName(priority / 8)
	m.fields["severity"] = feed.SeverityName(priority % 8)
	m.text = raw[len(match[0]):]
	if !m.parseRFC5424() {
		m.parseRFC3164()
	}
	m.text = bytes.TrimPrefix(m.text, []byte("\uFEFF"))
	return m
}

func facilityName(facility int) string {
	return [...]string{
		"kern", "user", "mail", "daemon", "auth", "syslog", "lpr", "news",
		"uucp", "cron", "authpriv", "ftp", "ntp", "security", "console", "cron2",
		"local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7",
	}[facility]
}
