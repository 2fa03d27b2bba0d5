package parse

import (
	"bytes"
	"strings"

	"github.com/logkarp/logkarp/internal/ascii"
)

// A syslogLine says where the parts of a line stand that a syslog daemon has
// written. A part that the line lacks is empty.
type syslogLine struct {
	host, app, pid Span
	// message is the offset of what follows the header.
	message int
}

// parseSyslog reads the traditional file format, the one with an RFC 3339 stamp,
// and RFC 5424. It returns false for any other line.
func parseSyslog(line []byte) (syslogLine, bool) {
	at := afterPriority(line)
	if hasForm(line[at:], "1 9999-99-99T") || at > 0 && hasForm(line[at:], "1 - ") {
		return parseRFC5424(line, at+len("1 "))
	}
	size := syslogStampSize(line[at:])
	if size == 0 {
		return syslogLine{}, false
	}
	host := wordAt(line, wordAt(line, at+size-1).End)
	if host.Empty() {
		return syslogLine{}, false
	}
	if line[host.End-1] == ':' { // Some daemons write no host.
		return parseTag(line, host), true
	}
	tag := wordAt(line, host.End)
	if isFacilityAndLevel(tag.Of(line)) {
		tag = wordAt(line, tag.End)
	}
	parsed := parseTag(line, tag)
	parsed.host = host
	return parsed, true
}

// SyslogMessage returns what follows the header of a record in the format syslog.
// It returns all of a record that does not fit.
func SyslogMessage(record string) string {
	line, _, _ := strings.Cut(record, "\n")
	parsed, _ := parseSyslog([]byte(line))
	return record[parsed.message:]
}

// afterPriority returns the length of a priority such as <34> at the start, or 0.
func afterPriority(line []byte) int {
	for _, form := range []string{"<9>", "<99>", "<999>"} {
		if hasForm(line, form) {
			return len(form)
		}
	}
	return 0
}

// syslogStampSize measures the stamp that text starts with, up to its seconds.
// It returns 0 if there is none.
func syslogStampSize(text []byte) int {
	for _, form := range []string{
		"Aaa 99 99:99:99", "Aaa  9 99:99:99", "9999-99-99T99:99:99", "Aaa 9 99:99:99", "9999-99-99 99:99:99",
	} {
		if hasForm(text, form) {
			return len(form)
		}
	}
	return 0
}

// hasForm reports whether text starts with a form, in which 9 stands for a
// digit, A for an upper-case letter and a for a lower-case one.
func hasForm(text []byte, form string) bool {
	if len(text) < len(form) {
		return false
	}
	for i, c := range text[:len(form)] {
		switch {
		case ascii.IsDigit(c) && form[i] == '9':
		case ascii.IsUpper(c) && form[i] == 'A':
		case ascii.IsLower(c) && form[i] == 'a':
		case c != form[i]:
			return false
		}
	}
	return true
}

// isFacilityAndLevel recognises a word such as auth.info, which BusyBox puts before the tag.
func isFacilityAndLevel(word []byte) bool {
	_, level, _ := bytes.Cut(word, []byte("."))
	switch string(level) {
	case "emerg", "alert", "crit", "err", "warn", "warning", "notice", "info", "debug":
		return true
	default:
		return false
	}
}

// parseTag reads a word such as "sshd[7]:" or "kernel:". Any other word is the
// start of the message.
func parseTag(line []byte, word Span) syslogLine {
	text := word.Of(line)
	open := bytes.IndexByte(text, '[')
	closing := bytes.IndexByte(text, ']')
	switch {
	case open > 1 && text[open-1] == ':': // This is as in "kernel:[12.5] text".
		return syslogLine{app: Span{word.Start, word.Start + open - 1}, message: word.Start + open}
	case open > 0 && closing > open:
		pid := Span{open + 1, closing}
		rest, hasColon := bytes.CutPrefix(text[closing+1:], []byte(":"))
		if hasColon || len(rest) == 0 && isNumeral(pid.Of(text)) {
			return syslogLine{app: Span{word.Start, word.Start + open}, pid: pid.Shifted(word.Start), message: word.End - len(rest)}
		}
	case len(text) > 1 && text[len(text)-1] == ':':
		return syslogLine{app: Span{word.Start, word.End - 1}, message: word.End}
	}
	return syslogLine{message: word.Start}
}

// parseRFC5424 reads a header from its stamp on.
func parseRFC5424(line []byte, at int) (syslogLine, bool) {
	var words [5]Span // They are the stamp, the host, the app, the pid and the message's id.
	for i := range words {
		word := wordAt(line, at)
		if word.Empty() {
			return syslogLine{}, false
		}
		if string(word.Of(line)) != "-" {
			words[i] = word
		}
		at = word.End
	}
	return syslogLine{host: words[1], app: words[2], pid: words[3], message: afterStructuredData(line, at)}, true
}

// afterStructuredData skips the elements in brackets, or the dash that stands for none.
func afterStructuredData(line []byte, at int) int {
	word := wordAt(line, at)
	if string(word.Of(line)) == "-" {
		return word.End
	}
	at = word.Start
	for at < len(line) && line[at] == '[' {
		for at < len(line) && line[at] != ']' {
			if line[at] == '"' {
				at = quotedAt(line, at).End
			}
			at++
		}
		at++
	}
	return min(at, len(line))
}
