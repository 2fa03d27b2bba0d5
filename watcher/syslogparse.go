package watcher

import (
	"bytes"
	"maps"
	"regexp"
	"strconv"

	"github.com/leodido/go-syslog/v4"
	"github.com/leodido/go-syslog/v4/rfc5424"
)

// maxHeader is how much of a message is parsed. The text runs on from there.
const maxHeader = 4096

// A syslogParser splits messages into fields and text.
type syslogParser struct{ modern syslog.Machine }

func newSyslogParser() *syslogParser { return &syslogParser{modern: rfc5424.NewMachine()} }

var (
	priority = regexp.MustCompile(`^<(\d{1,3})>`)
	// oldHeader is what follows the priority in RFC 3164, as senders write it:
	// a time, and then a host, a tag and a process id, any of which may be
	// missing. The library's parser takes the first word of an untagged text
	// for a tag, and stops at the first odd byte.
	oldHeader = regexp.MustCompile(`^(?:\w{3} [ \d]?\d \d\d:[\d:.]+|\d{4}-\d\d-\S+) (?:(?P<host>[^\s\[]*[^\s:\[]) )?` +
		`(?:(?P<app>[^\s:\[]{1,48})(?:\[(?P<pid>[^\]\s]*)\])?: ?)?`)
)

// parse never loses text: what is not a valid header is part of it.
func (p *syslogParser) parse(raw []byte) (text []byte, fields map[string]string) {
	const maxPriority = 191
	fields = map[string]string{}
	head := raw[:min(len(raw), maxHeader)]
	m := priority.FindSubmatch(head)
	if m == nil {
		return raw, fields
	}
	n, _ := strconv.Atoi(string(m[1]))
	if n > maxPriority {
		return raw, fields
	}
	var base syslog.Base
	base.ComputeFromPriority(uint8(n))
	fields["severity"], fields["facility"] = severityName(*base.Severity), *base.FacilityLevel()
	if start, ok := p.parseModern(head, fields); ok {
		return bytes.TrimPrefix(raw[start:], []byte("\uFEFF")), fields
	}
	text = raw[len(m[0]):]
	if old := oldHeader.FindSubmatch(head[len(m[0]):]); old != nil {
		for i, name := range oldHeader.SubexpNames()[1:] {
			fields[name] = string(old[i+1])
		}
		text = text[len(old[0]):]
	}
	return text, withoutEmpty(fields)
}

// parseModern reads RFC 5424, and returns where the text starts.
func (p *syslogParser) parseModern(head []byte, fields map[string]string) (start int, ok bool) {
	parsed, err := p.modern.Parse(head)
	m, ok := parsed.(*rfc5424.SyslogMessage)
	if err != nil || !ok {
		return 0, false
	}
	for name, value := range map[string]*string{"host": m.Hostname, "app": m.Appname, "pid": m.ProcID} {
		if value != nil {
			fields[name] = *value
		}
	}
	if m.StructuredData != nil {
		for id, params := range *m.StructuredData {
			for name, value := range params {
				fields[id+"."+name] = value
			}
		}
	}
	if m.Message == nil {
		return len(head), true
	}
	return len(head) - len(*m.Message), true
}

func severityName(level uint8) string {
	return [...]string{"emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"}[level]
}

func withoutEmpty(fields map[string]string) map[string]string {
	maps.DeleteFunc(fields, func(_, value string) bool { return value == "" })
	return fields
}
