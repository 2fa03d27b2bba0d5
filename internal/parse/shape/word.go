package shape

import "strings"

// A class is what a word is taken for, without regard to its neighbours.
type class int

const (
	plain     class = iota // a word of a sentence
	variable               // a number, an id, a host, a file
	errorName              // an exception's type, or the name of an errno or a signal
	unitName               // a systemd unit
	codeName               // a class, a function or a source file
	dotted                 // a logger's name in a header, and a value elsewhere
)

// classify returns the class of a word. The byte after it is next.
func classify(word string, next byte) class {
	dot := strings.LastIndexByte(word, '.')
	last := word[dot+1:]
	switch {
	case isErrorName(last):
		return errorName
	case dot > 0 && isUnitType(last):
		return unitName
	case strings.IndexByte(word, '@') >= 0:
		return variable
	case dot > 0 && isHostOrFileSuffix(last) && next != '(':
		return variable
	case dot > 0 && isClassName(last) && !hasLongNumber(word):
		return codeName
	case hasDigit(word):
		if isTerm(strings.ToLower(word)) {
			return plain
		}
		return variable
	case dot > 0 && next != '(' && strings.IndexByte(word, '.') < dot:
		return dotted
	case dot > 0:
		return codeName
	case looksRandom(word):
		return variable
	}
	return plain
}

// isErrorName recognises IOException, S3Error, ENOENT, ERR_INVALID_ARG and SIGSEGV.
func isErrorName(word string) bool {
	if len(word) < 3 || !isLetter(word[0]) {
		return false
	}
	switch word[len(word)-1] {
	case 'r', 'n', 't', 'g':
		named := len(word) > len("Error") && word != "Warning"
		return named && hasAnySuffix(word, "Error", "Exception", "Fault", "Warning") && !hasLongNumber(word)
	}
	if word[0] != 'E' && !strings.HasPrefix(word, "SIG") || word == "ERROR" || word == "ERR" || word == "EMERG" {
		return false
	}
	capitals := span(word, func(c byte) bool { return isUpper(c) || c == '_' })
	return capitals == len(word) && span(word, isHex) < len(word) && !isZone(word)
}

// isClassName reports whether a word starts as the names of classes do.
func isClassName(word string) bool {
	return isUpper(at(word, 0)) && strings.ToUpper(word) != word
}

// hasLongNumber reports whether a name has more digits than a version would.
func hasLongNumber(word string) bool {
	digits := 0
	for i := range len(word) {
		if isDigit(word[i]) {
			digits++
		}
	}
	return digits > 3
}

// looksRandom recognises the ids that happen to have no digit: hex, and tokens
// with far more capitals than a name in camel case.
func looksRandom(word string) bool {
	const shortestHex, shortestToken = 6, 12
	if len(word) >= shortestHex && span(word, isHex) == len(word) {
		return true
	}
	if len(word) < shortestToken {
		return false
	}
	humps := 0
	for i := 1; i < len(word); i++ {
		if isLower(word[i-1]) && isUpper(word[i]) {
			humps++
		}
	}
	return 4*humps >= len(word)
}

// addUnit adds a systemd unit's name, without its instance or serial number.
func (t *template) addUnit(word string) {
	dot := strings.LastIndexByte(word, '.')
	name, _, isInstance := strings.Cut(word[:dot], "@")
	separator := ""
	for part := range strings.SplitSeq(name, "-") {
		t.add(separator)
		separator = "-"
		if hasLongNumber(part) || hasDigit(part) && span(part, isHex) == len(part) {
			t.addVariable()
		} else {
			t.add(part)
		}
	}
	if isInstance {
		t.add("@" + mask)
	}
	t.add(word[dot:])
}

// identifies reports whether the value of a key tells one message from another.
// Of a compound key, such as "error.type" or "last_error", the last part counts.
func identifies(key string) bool {
	key = strings.ToLower(key)
	last := key[strings.LastIndexAny(key, "._-@")+1:]
	return isMessageKey(key) || isErrorKey(key) || isOriginKey(key) ||
		isMessageKey(last) || isErrorKey(last) || last == "level" ||
		hasAnySuffix(key, "error", "exception", "message", "msg", "reason") ||
		isOriginKey(last) && (strings.HasPrefix(key, "err") || strings.HasPrefix(key, "exc"))
}
