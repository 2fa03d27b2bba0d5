package watcher

import (
	"bytes"
	"maps"
	"regexp"
	"strconv"
	"strings"

	"github.com/leodido/go-syslog/v4"
	"github.com/leodido/go-syslog/v4/rfc3164"
	"github.com/leodido/go-syslog/v4/rfc5424"
)

// maxHeader is how much of a message is parsed. The text runs on from there.
const maxHeader = 4096

// A syslogParser splits messages into fields and text.
type syslogParser struct{ old, modern syslog.Machine }

func newSyslogParser() *syslogParser {
	return &syslogParser{
		old:    rfc3164.NewMachine(rfc3164.WithRFC3339(), rfc3164.WithSecondFractions(), rfc3164.WithLenientDay()),
		modern: rfc5424.NewMachine(),
	}
}

var (
	priority = regexp.MustCompile(`^<(\d{1,3})>`)
	// oldHeader finds where the host stands in RFC 3164, and what follows it.
	// Programs that log to a local socket leave the host out.
	oldHeader = regexp.MustCompile(`^<\d+>(?:\w{3} [ \d]?\d [\d:.]+|\d{4}-\S+) ([^\s\[]*[^\s:\[] )?([^\s:\[]{1,48}(?:\[[^\]\s]*\])?: ?)?`)
)

// parse never loses text: what is not a valid header is part of it.
func (p *syslogParser) parse(raw []byte) (text []byte, fields map[string]string) {
	fields = map[string]string{}
	head := raw[:min(len(raw), maxHeader)]
	m := priority.FindSubmatch(head)
	if m == nil {
		return raw, fields
	}
	n, _ := strconv.Atoi(string(m[1]))
	fields["severity"] = severityName(uint8(n % 8))
	start, base := p.parseModern(head, fields)
	if base == nil {
		start, base = p.parseOld(head)
	}
	if base == nil {
		return raw[len(m[0]):], fields
	}
	for name, value := range map[string]*string{"host": base.Hostname, "app": base.Appname, "pid": base.ProcID, "facility": base.FacilityLevel()} {
		if value != nil && *value != noHost {
			fields[name] = *value
		}
	}
	return bytes.TrimPrefix(raw[start:], []byte("\uFEFF")), fields
}

// parseModern reads RFC 5424, and returns where the text starts.
func (p *syslogParser) parseModern(head []byte, fields map[string]string) (int, *syslog.Base) {
	parsed, err := p.modern.Parse(head)
	m, ok := parsed.(*rfc5424.SyslogMessage)
	if err != nil || !ok {
		return 0, nil
	}
	if m.StructuredData != nil {
		for id, params := range *m.StructuredData {
			for name, value := range params {
				fields[id+"."+name] = value
			}
		}
	}
	if m.Message == nil {
		return len(head), &m.Base
	}
	return len(head) - len(*m.Message), &m.Base
}

const noHost = "-"

// parseOld reads RFC 3164. The library gets only the header, because it would
// stop at the first odd byte of the text, and take a first word for the tag.
func (p *syslogParser) parseOld(head []byte) (int, *syslog.Base) {
	at := oldHeader.FindSubmatchIndex(head)
	if at == nil {
		return 0, nil
	}
	host, tag, stamp := noHost+" ", noHost+":", at[1]
	if at[4] >= 0 {
		tag, stamp = strings.TrimSpace(string(head[at[4]:at[5]])), at[4]
	}
	if at[2] >= 0 {
		host, stamp = string(head[at[2]:at[3]]), at[2]
	}
	parsed, err := p.old.Parse([]byte(string(head[:stamp]) + host + tag + " text"))
	m, ok := parsed.(*rfc3164.SyslogMessage)
	if err != nil || !ok {
		return 0, nil
	}
	return at[1], &m.Base
}

func severityName(level uint8) string {
	return [...]string{"emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"}[level]
}

func withoutEmpty(fields map[string]string) map[string]string {
	maps.DeleteFunc(fields, func(_, value string) bool { return value == "" })
	return fields
}
