package shape

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/ascii"
)

// isVariableHere reports whether its neighbours make a variable of a word that
// is none by its spelling. The text after the word is after.
func (s *scanner) isVariableHere(class class, word, lower, after string) bool {
	switch class {
	case errorName, unitName:
		return false
	case dotted:
		return !s.isLogger(word, after)
	case codeName:
		return s.isName(lower, after)
	}
	switch {
	case isConstant(lower):
		return s.previous == "" || s.followsColon()
	case isMonthOrDay(word):
		next, _ := nextWord(strings.TrimLeft(after, ",."))
		return s.endsInVariable() || ascii.IsDigit(at(next, 0)) || isMonthOrDay(next)
	case isUnit(lower) && (len(word) > 1 || !s.inHeader) || isZone(word):
		return s.endsInVariable()
	case word == "localhost":
		return true
	case word == "MainThread" || word == "MainProcess":
		return s.inHeader
	}
	return s.isName(lower, after)
}

// isLogger tells a logger's name from a host's, by where it stands and by
// whether it ends in what could be a country.
func (s *scanner) isLogger(word, after string) bool {
	if !s.inHeader {
		return false
	}
	if startsWithPort(after) {
		return isLevel(s.previous)
	}
	return at(word, len(word)-len(".uk")) != '.' || at(after, 0) == ':' || strings.HasPrefix(after, " - ")
}

// isName reports whether a word stands where the name of a user or a host does.
func (s *scanner) isName(lower, after string) bool {
	switch {
	case strings.HasPrefix(after, "(uid="), strings.HasPrefix(after, " : TTY="), strings.HasPrefix(after, " : PWD="):
		return true
	case s.previous == "":
		return false
	case s.followsColon():
		// In "cannot load user: timeout" a cause follows, and not a name.
		return isNameWord(s.previous) && endsClause(after) && !isProse(lower) && !s.comesAfter(" to ", "not ")
	case isUserWord(s.previous):
		return s.isUserName(lower, after)
	case s.previous == "for":
		return isFromAddress(after) ||
			endsClause(after) && !isProse(lower) && s.comesAfter("login", "password", "authentication")
	case s.previous == "to" || s.previous == "from" || s.previous == "on" || s.previous == "tcp":
		return startsWithPort(after)
	}
	return false
}

// isUserName reports whether the word after "user" is a name. Those who guess
// at passwords try names such as "info" and "manager" too.
func (s *scanner) isUserName(lower, after string) bool {
	if isFromAddress(after) || strings.HasPrefix(after, " by (uid=") {
		return true
	}
	if s.beforePrevious == "invalid" || s.beforePrevious == "authenticating" {
		next, _ := nextWord(after)
		if strings.HasPrefix(after, " [") || strings.Count(next, ".") == 3 {
			return true
		}
	}
	return !isProse(lower)
}

// endsClause reports whether s goes on with anything but a sentence.
func endsClause(s string) bool {
	next, rest := nextWord(s)
	if next == "" {
		return at(rest, 0) != ':'
	}
	return at(rest, 0) == '=' || at(rest, 0) == ':' && isNameWord(strings.ToLower(next))
}

func (s *scanner) followsColon() bool {
	return hasAnySuffix(strings.TrimRight(s.line[:s.pos], " "), ":", "：")
}

// comesAfter reports whether one of the phrases has just been read.
func (s *scanner) comesAfter(phrases ...string) bool {
	const lookBack = 32
	before := strings.ToLower(s.line[max(0, s.pos-lookBack):s.pos])
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(before, phrase) })
}

// isFromAddress reports whether s is like " from 10.0.0.1".
func isFromAddress(s string) bool {
	rest, ok := strings.CutPrefix(s, " from ")
	if !ok {
		return false
	}
	address, _ := cutField(rest)
	return strings.ContainsAny(strings.TrimRight(address, ".:"), ".:") || strings.HasPrefix(address, "[REDACTED]")
}

// isProse reports whether a word in lower case is more likely to go on with a
// sentence than to be a name, as in "user creation failed".
func isProse(word string) bool {
	const longestShortName = 5
	if isFunctionWord(word) || isAboutUser(word) {
		return true
	}
	return utf8.RuneCountInString(word) > longestShortName &&
		hasAnySuffix(word, "ed", "ing", "ion", "ions", "ment", "ity", "ble", "ive", "ials", "ences", "ен", "ён", "ан", "ся")
}
