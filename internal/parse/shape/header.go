package shape

import (
	"strings"

	"github.com/logkarp/logkarp/internal/ascii"
)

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
	case isLevel(strings.ToLower(last)) && span(inside, func(c byte) bool { return c > ' ' }) == len(inside):
		s.startText(true)
		s.add("[" + inside + "]")
	case isErrorName(last):
		return false
	case isContext(inside) || startsWithLogger(rest[n:]):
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
	if strings.Trim(text, "-, ") == "" || text == "main" {
		return true
	}
	words := 0
	for field := range strings.FieldsSeq(text) {
		if span(field, ascii.IsLower) == len(field) {
			words++
		}
	}
	if words > 1 {
		return false
	}
	lower := strings.ToLower(text)
	return hasDigit(text) || looksRandom(text) || strings.HasPrefix(lower, "req-") ||
		strings.Contains(lower, "thread") || strings.Contains(lower, "worker") || lower == "mainprocess"
}

// startsWithLogger reports whether s goes on as Java's usual layouts do after
// the name of the thread, which can be anything: with a logger, or with a level
// and a logger.
func startsWithLogger(s string) bool {
	word, rest := nextWord(s)
	if isLevel(strings.ToLower(word)) {
		word, rest = nextWord(rest)
	}
	class := classify(word, rest)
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
	if end, ok := s.variableBefore(len(s.text)); ok && s.skipSeparatorsBack(end-len(mask)) <= s.start {
		s.text = s.text[:s.start]
	}
}

func hasClock(s string) bool {
	for i := range len(s) {
		if ascii.IsDigit(s[i]) && fits(s[i:], "0:00") {
			return true
		}
	}
	return false
}
