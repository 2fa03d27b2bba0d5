package shape

import "strings"

// addLine adds a whole line, or a line that another one wraps.
func (t *template) addLine(line string, depth int) {
	line = strings.TrimSpace(line)
	if program, message, ok := cutSyslogHeader(line); ok {
		t.addProgram(program)
		line = message
	}
	s := scanner{template: t, line: withoutRepeatNotice(line), depth: depth, inHeader: true}
	s.run()
}

// addProgram adds a syslog tag. A container's id may stand in for a name there.
func (t *template) addProgram(program string) {
	if hasLongNumber(program) {
		t.addVariable()
	} else {
		t.add(program)
	}
	t.add(": ")
}

// cutSyslogHeader returns the program and the message of a line from syslog.
func cutSyslogHeader(line string) (program, message string, ok bool) {
	if at(line, 0) == '<' {
		if digits := span(line[1:], isDigit); digits > 0 && at(line, 1+digits) == '>' {
			line = line[digits+2:]
			if rest, ok := strings.CutPrefix(line, "1 "); ok {
				return cutRFC5424Header(rest)
			}
		}
	}
	stamp, rest := cutField(line)
	isISO := fits(stamp, "0000-00-00T00:")
	if !isISO {
		if !isMonthOrDay(stamp) {
			return "", "", false
		}
		_, rest = cutField(rest)
		stamp, rest = cutField(rest)
		if !fits(stamp, "00:00:00") {
			return "", "", false
		}
	}
	tag, message := cutField(rest)
	if !strings.HasSuffix(tag, ":") {
		host := tag
		if wordLen(host) == 0 || isLevel(strings.ToLower(host)) {
			return "", "", false
		}
		tag, message = cutField(message)
	}
	program, _, hasPID := strings.Cut(strings.TrimSuffix(tag, ":"), "[")
	// Many programs start a line with an ISO stamp, and "connection failed:"
	// after it is no host and tag.
	if !strings.HasSuffix(tag, ":") || isISO && !hasPID && !isProgramWithoutPID(program) {
		return "", "", false
	}
	return program, message, strings.IndexFunc(program, func(r rune) bool { return r < ' ' }) < 0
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
	rest, ok = strings.CutPrefix(rest[span(rest, isDigit):], " times: [")
	if !ok {
		return message
	}
	return strings.TrimSpace(strings.TrimSuffix(rest, "]"))
}

// scanHeaderBracket reads a bracket before the message. It returns false if the
// bracket has to be read as ordinary text.
func (s *scanner) scanHeaderBracket() bool {
	rest := s.rest()
	n := bracketLen(rest)
	if n == 0 || n == len(rest) {
		return false
	}
	inside := strings.TrimSpace(rest[1 : n-1])
	last := inside[strings.LastIndexAny(inside, ":. ")+1:]
	switch {
	case isLevel(strings.ToLower(last)) && !strings.Contains(inside, " "):
		s.startText(true)
		s.add("[" + inside + "]")
	case isErrorName(last):
		return false
	case isContext(inside) || startsWithLevelOrLogger(rest[n:]):
		s.addVariable()
	case wordLen(inside) == len(inside):
		s.startText(false)
		s.add("[" + inside + "]")
	default:
		return false
	}
	s.pos += n
	return true
}

// isContext reports whether the text in a header's bracket is a stamp, a
// thread, a request or a client, as opposed to a part of the program.
func isContext(text string) bool {
	if hasDigit(text) || strings.Trim(text, "-, ") == "" || text == "main" || text == "REDACTED" {
		return true
	}
	text = strings.ToLower(text)
	return strings.Contains(text, "thread") || hasAnySuffix(text, "worker", "process")
}

// startsWithLevelOrLogger reports whether s goes on as Java's usual layouts do
// after the name of the thread, which can be anything.
func startsWithLevelOrLogger(s string) bool {
	word, _ := nextWord(s)
	if isLevel(strings.ToLower(word)) {
		return strings.ToUpper(word) == word
	}
	class := classify(word, 0)
	return class == dotted || class == codeName
}

// startText is called before a word is added. Before the first, it drops the
// masks of the stamp and what goes with it, which tell a reader nothing.
func (s *scanner) startText(isLevel bool) {
	if s.hasText {
		return
	}
	s.hasText = true
	if !s.inHeader || !isLevel && !hasClock(s.line[:s.pos]) {
		return
	}
	if end, ok := s.variableBefore(len(s.text)); ok && end-len(mask) <= s.start+1 {
		s.text = s.text[:s.start]
	}
}

func hasClock(s string) bool {
	for i := range len(s) {
		if isDigit(s[i]) && fits(s[i:], "0:00") {
			return true
		}
	}
	return false
}
