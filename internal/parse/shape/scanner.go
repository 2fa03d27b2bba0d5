package shape

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/ascii"
)

// A scanner adds the shape of a piece of text to a template.
type scanner struct {
	*template
	line  string
	pos   int // the offset in line of what is read next
	depth int // how many quotes and objects enclose line
	start int // the length of the template before line

	// inHeader holds until the first word that is no level, logger or variable.
	inHeader bool
	// hasText holds once anything but variables and punctuation has been added.
	hasText bool
	// previous is the last word in lower case, if only spaces and colons have
	// come since. It is empty after a variable.
	previous string
	// beforePrevious is the word before that.
	beforePrevious string
}

// addText adds text that has no header, such as a quoted sentence.
func (t *template) addText(text string, depth int) {
	s := scanner{template: t, line: text, depth: depth}
	s.run()
}

func (s *scanner) rest() string { return s.line[s.pos:] }

func (s *scanner) run() {
	s.start = len(s.text)
	for s.pos < len(s.line) && !s.full() {
		rest := s.rest()
		if rest[0] <= ' ' {
			s.addSpace()
			s.pos++
			continue
		}
		word := wordLen(rest)
		if n := locatorLen(rest, word); n > 0 {
			s.skipVariable(n)
		} else if word > 0 {
			s.scanWord(rest[:word])
		} else if !s.scanEnclosed() {
			s.scanSymbol()
		}
	}
}

// skipVariable masks the next n bytes.
func (s *scanner) skipVariable(n int) {
	s.addVariable()
	s.pos += n
	s.remember("")
}

func (s *scanner) remember(word string) {
	s.beforePrevious = s.previous
	s.previous = word
}

func (s *scanner) scanWord(word string) {
	after := s.line[s.pos+len(word):]
	class := classify(word, after)
	isKey := at(after, 0) == '=' && at(after, 1) != '=' && at(after, 1) != '>'
	if class == variable && (!isKey || !identifies(word) && hasDigit(word)) {
		s.skipVariable(len(word))
		if isKey {
			s.scanValue(word)
		}
		return
	}
	lower := strings.ToLower(word)
	if !isKey && s.isVariableHere(class, word, lower, after) {
		s.skipVariable(len(word))
		return
	}
	isLevel := s.inHeader && isLevel(lower)
	s.startText(isLevel)
	s.inHeader = s.inHeader && (isLevel || class == dotted || class == codeName)
	if class == unitName {
		s.addUnit(word)
	} else {
		s.add(word)
	}
	s.pos += len(word)
	s.remember(lower)
	if isKey {
		s.scanValue(word)
	}
}

// scanSymbol reads one character that is part of no word.
func (s *scanner) scanSymbol() {
	rest := s.rest()
	r, size := utf8.DecodeRuneInString(rest)
	switch {
	case s.startsNumber(r, rest[size:]):
		s.skipVariable(size)
		return
	case r == ')' || r == ']' || r == '}':
		s.addClosingBracket(rest[0])
	case isUnspaced(r):
		s.scanUnspaced(rest[:unspacedLen(rest)])
		return
	case unicode.IsSpace(r) || unicode.IsControl(r):
		s.addSpace()
	default:
		s.add(rest[:size])
	}
	s.pos += size
	if r != ':' && r != '：' {
		s.remember("")
	}
}

// startsNumber reports whether r is the sign of a number that follows.
func (s *scanner) startsNumber(r rune, after string) bool {
	if !ascii.IsDigit(at(after, 0)) {
		return false
	}
	// In "<1 sec" the bracket is a sign, and in "<6>" it is not.
	return r == '-' || r == '+' || r == '<' && at(after, span(after, ascii.IsDigit)) == ' '
}

// scanUnspaced adds a run of Chinese or the like.
func (s *scanner) scanUnspaced(text string) {
	s.startText(false)
	s.inHeader = false
	s.add(text)
	s.pos += len(text)
	if hasAnySuffix(text, "用户", "用户名", "用戶", "ユーザー", "사용자") {
		s.remember("user")
	} else {
		s.remember(text)
	}
}
