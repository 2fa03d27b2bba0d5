package shape

import "strings"

// isVariableHere reports whether its neighbours make a variable of a word that
// is none by its spelling. The text after the word is after.
func (s *scanner) isVariableHere(class class, word, lower, after string) bool {
	switch class {
	case errorName, unitName:
		return false
	case dotted:
		return !s.isLogger(after)
	case codeName:
		return s.isName(lower, after)
	}
	switch {
	case isConstant(lower):
		return s.previous == "" || strings.HasSuffix(strings.TrimRight(s.line[:s.pos], " "), ":")
	case isMonthOrDay(word):
		next, _ := nextWord(strings.TrimLeft(after, ",."))
		return s.endsInVariable() || isDigit(at(next, 0)) || isMonthOrDay(next)
	case isUnit(lower) && (len(word) > 1 || !s.inHeader) || isZone(word):
		return s.endsInVariable()
	case word == "localhost":
		return true
	case word == "MainThread" || word == "MainProcess":
		return s.inHeader
	}
	return s.isName(lower, after)
}

// isLogger tells a logger's name from a host's, by where it stands.
func (s *scanner) isLogger(after string) bool {
	hasPort := at(after, 0) == ':' && isDigit(at(after, 1))
	return s.inHeader && (isLevel(s.previous) || !hasPort)
}

// isName reports whether a word stands where the name of a user or a host does.
func (s *scanner) isName(lower, after string) bool {
	switch {
	case strings.HasPrefix(after, "(uid="), strings.HasPrefix(after, " : TTY="), strings.HasPrefix(after, " : PWD="):
		return true
	case s.previous == "":
		return false
	case isNameWord(s.previous) && s.followsColon():
		// In "cannot load user: permission denied" a sentence follows.
		next, rest := nextWord(after)
		endsClause := next == "" && at(rest, 0) != ':' || at(rest, 0) == ':' && isNameWord(strings.ToLower(next))
		return endsClause && !isProse(lower) && !s.isFailedAction()
	case isUserWord(s.previous):
		if isFunctionWord(lower) || s.followsColon() {
			return false
		}
		return isFromAddress(after) || s.beforePrevious == "invalid" && !isAboutUser(lower) ||
			s.beforePrevious == "invalid" && strings.HasPrefix(after, " [") || !isProse(lower)
	case s.previous == "for":
		return isFromAddress(after)
	case s.previous == "to" || s.previous == "from" || s.previous == "on" || s.previous == "tcp":
		return at(after, 0) == ':' && isDigit(at(after, 1))
	}
	return false
}

func (s *scanner) followsColon() bool {
	return strings.HasSuffix(strings.TrimRight(s.line[:s.pos], " "), ":")
}

// isFailedAction reports whether the words so far are like "failed to load
// user:", after which comes a cause and not a name.
func (s *scanner) isFailedAction() bool {
	const lookBack = 40
	before := strings.ToLower(s.line[max(0, s.pos-lookBack):s.pos])
	return strings.Contains(before, " to ") || strings.Contains(before, "not ")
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
	return len(word) > longestShortName &&
		hasAnySuffix(word, "ed", "ing", "ion", "ions", "ment", "ity", "ble", "ive", "ials", "ences", "ен", "ён", "ан", "ся")
}
