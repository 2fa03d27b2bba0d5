package shape

import (
	"strings"
	"unicode"

	"github.com/logkarp/logkarp/internal/ascii"
)

// addProgram adds a syslog tag. A container's id may stand in for a name there.
func (t *template) addProgram(program string) {
	if hasLongNumber(program) || strings.ContainsFunc(program, unicode.IsControl) {
		t.addVariable()
	} else {
		t.add(program)
	}
	t.add(": ")
}

// cutSyslogHeader returns the program and the message of a line from syslog.
func cutSyslogHeader(line string) (program, message string, ok bool) {
	if at(line, 0) == '<' {
		if digits := span(line[1:], ascii.IsDigit); digits > 0 && at(line, 1+digits) == '>' {
			line = line[digits+2:]
			if rest, ok := strings.CutPrefix(line, "1 "); ok {
				return cutRFC5424Header(rest)
			}
		}
	}
	stamp, rest := cutField(line)
	if fits(stamp, "0000-00-00T00:") {
		// Many programs start a line with such a stamp, and "connection failed:"
		// after it is no host and tag.
		program, message, ok = cutHostAndTag(rest)
		hasPID := strings.Contains(rest[:len(rest)-len(message)], "]:")
		return program, message, ok && !strings.Contains(program, " ") && (hasPID || isProgramWithoutPID(program))
	}
	_, rest = cutField(rest)
	clock, rest := cutField(rest)
	if !isMonthOrDay(stamp) || !fits(clock, "00:00:00") {
		return "", "", false
	}
	return cutHostAndTag(rest)
}

// cutHostAndTag reads "host program[pid]:". The host and the process id may be
// missing. With a process id, the program's name may have spaces.
func cutHostAndTag(s string) (program, message string, ok bool) {
	const longestProgram = 80
	if host, rest := cutField(s); !strings.HasSuffix(host, ":") {
		if wordLen(host) == 0 || isLevel(strings.ToLower(host)) {
			return "", "", false
		}
		s = rest
	}
	n := span(s, func(c byte) bool { return c >= ' ' && c != ':' && c != '[' })
	if n == 0 || n > longestProgram {
		return "", "", false
	}
	program, rest := s[:n], s[n:]
	if fits(rest, "[0") && !strings.HasSuffix(program, " ") {
		rest, ok = strings.CutPrefix(rest[1+span(rest[1:], ascii.IsDigit):], "]")
		return program, trimSpaces(strings.TrimPrefix(rest, ":")), ok
	}
	message, ok = strings.CutPrefix(rest, ": ")
	return program, trimSpaces(message), ok && !strings.Contains(program, " ")
}

// cutRFC5424Header is cutSyslogHeader for what follows the version in RFC 5424.
func cutRFC5424Header(header string) (program, message string, ok bool) {
	const fieldCount, programField = 5, 2
	for i := range fieldCount {
		var field string
		field, header = cutField(header)
		if i == programField {
			program = field
		}
	}
	header = strings.TrimPrefix(header, "-")
	for at(header, 0) == '[' && bracketLen(header) > 0 {
		header = header[bracketLen(header):]
	}
	return program, strings.TrimPrefix(trimSpaces(header), "\uFEFF"), program != ""
}

func cutField(s string) (field, rest string) {
	field, rest, _ = strings.Cut(s, " ")
	return field, trimSpaces(rest)
}

// withoutRepeatNotice returns X for "message repeated 3 times: [ X]".
func withoutRepeatNotice(message string) string {
	rest, ok := strings.CutPrefix(message, "message repeated ")
	if !ok {
		return message
	}
	rest, ok = strings.CutPrefix(rest[span(rest, ascii.IsDigit):], " times: [")
	if !ok {
		return message
	}
	return strings.TrimSpace(strings.TrimSuffix(rest, "]"))
}
