package shape

import (
	"strings"

	"github.com/logkarp/logkarp/internal/ascii"
)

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

// classify returns the class of a word. The text after it is after.
func classify(word, after string) class {
	dot := strings.LastIndexByte(word, '.')
	switch {
	case isErrorName(word[dot+1:]):
		return errorName
	case dot > 0 && isUnitType(word[dot+1:]):
		return unitName
	case strings.IndexByte(word, '@') >= 0:
		return variable
	case dot > 0:
		return classifyDotted(word, word[dot+1:], after)
	case hasDigit(word):
		if isMadeOfTerms(word) || at(after, 0) == ':' && isTypeWithDigit(word) {
			return plain
		}
		return variable
	case looksRandom(word):
		return variable
	}
	return plain
}

// classifyDotted is classify for a word with dots, whose last part is suffix.
func classifyDotted(word, suffix, after string) class {
	isCall := at(after, 0) == '('
	switch {
	case isHostOrFileSuffix(suffix) && !isCall:
		return variable
	case (isClassName(suffix) || isConstantName(suffix)) && !hasLongNumber(word):
		return codeName
	case hasDigit(word):
		return variable
	case isCall || isSourceSuffix(suffix):
		return codeName
	case startsWithPort(after) && span(suffix, ascii.IsLower) == len(suffix), strings.Count(word, ".") > 1:
		return dotted
	}
	return codeName
}

func startsWithPort(s string) bool { return fits(s, ":0") }

// isErrorName recognises IOException, S3Error, ENOENT, ERR_INVALID_ARG and SIGSEGV.
func isErrorName(word string) bool {
	if !ascii.IsLetter(at(word, 0)) {
		return false
	}
	if hasAnySuffix(word, "Error", "Exception", "Fault", "Warning") {
		return word != "Error" && word != "Warning" && !hasLongNumber(word)
	}
	if word[0] != 'E' && word[0] != 'S' {
		return false
	}
	for _, prefix := range [...]string{"ENO", "ERR_", "ER_", "EAI_", "SIG"} {
		if strings.HasPrefix(word, prefix) {
			return span(word, isCapitalOrUnderscore) == len(word)
		}
	}
	return isErrno(word)
}

// isMadeOfTerms reports whether each digit of a word is in a known name, as in
// "ext4_lookup".
func isMadeOfTerms(word string) bool {
	if !ascii.IsLetter(word[0]) || hasLongNumber(word) {
		return false
	}
	word = strings.ToLower(word)
	if isTerm(word) {
		return true
	}
	for part := range strings.FieldsFuncSeq(word, func(r rune) bool { return r == '_' || r == '-' }) {
		if hasDigit(part) && !isTerm(part) {
			return false
		}
	}
	return true
}

// isTypeWithDigit recognises a name in camel case such as S3UploadFailed.
func isTypeWithDigit(word string) bool {
	const shortestHump = 3
	head := span(word, ascii.IsLetter)
	tail := word[head+span(word[head:], ascii.IsDigit):]
	return ascii.IsUpper(word[0]) && !hasLongNumber(word) && ascii.IsUpper(at(tail, 0)) &&
		span(tail, ascii.IsLetter) == len(tail) && span(tail[1:], ascii.IsLower) >= shortestHump
}

// isClassName reports whether a word starts as the names of classes do.
func isClassName(word string) bool {
	return ascii.IsUpper(at(word, 0)) && strings.ToUpper(word) != word
}

// isConstantName recognises a name such as DEADLINE_EXCEEDED. A shorter one in
// capitals may end the name of a host or a file.
func isConstantName(word string) bool {
	return len(word) > len("LOCAL") && span(word, isCapitalOrUnderscore) == len(word)
}

func isCapitalOrUnderscore(c byte) bool { return ascii.IsUpper(c) || c == '_' }

// hasLongNumber reports whether a name has more digits than a version would.
func hasLongNumber(word string) bool {
	digits := 0
	for i := range len(word) {
		if ascii.IsDigit(word[i]) {
			digits++
		}
	}
	return digits > 3
}

// looksRandom recognises the ids that happen to have no digit: hex, and tokens
// with far more capitals than a name in camel case.
func looksRandom(word string) bool {
	const shortestHex, shortestToken = 6, 12
	if len(word) >= shortestHex && span(word, ascii.IsHex) == len(word) {
		return true
	}
	if len(word) < shortestToken {
		return false
	}
	capitals := 0
	humps := 0
	for i := range len(word) {
		if ascii.IsUpper(word[i]) {
			capitals++
			if ascii.IsLower(at(word, i-1)) {
				humps++
			}
		}
	}
	// A name such as findByIdOrFail stays under two capitals in five.
	return humps >= 3 && 5*capitals >= 2*len(word)
}

// addUnit adds a systemd unit's name, without its instance or serial number.
func (t *template) addUnit(word string) {
	dot := strings.LastIndexByte(word, '.')
	name, _, isInstance := strings.Cut(word[:dot], "@")
	separator := ""
	for part := range strings.SplitSeq(name, "-") {
		t.add(separator)
		separator = "-"
		if hasLongNumber(part) || hasDigit(part) && span(part, ascii.IsHex) == len(part) {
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
