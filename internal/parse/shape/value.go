package shape

import (
	"strings"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/ascii"
)

// scanEnclosed reads a quotation, a JSON object or a special bracket. It
// returns false if none starts here.
func (s *scanner) scanEnclosed() bool {
	const redacted = "[REDACTED]"
	rest := s.rest()
	switch {
	case strings.HasPrefix(rest, redacted):
		s.skipVariable(len(redacted))
		return true
	case rest[0] == '[':
		return s.inHeader && s.scanHeaderBracket()
	case rest[0] == '{':
		return s.scanJSON()
	case ascii.IsAlphanumeric(at(s.line, s.pos-1)) && (rest[0] == '\'' || rest[0] == '"') && s.previous != "b" && s.previous != "u":
		// This is an apostrophe, or the end of a quotation whose start is lost.
		return false
	}
	inside, n := quoted(rest)
	if n == 0 {
		return false
	}
	if s.isQuotedText(inside) {
		s.scanQuotedText(inside, n)
	} else {
		s.skipVariable(n)
	}
	return true
}

// isQuotedText tells a quoted message from a quoted value.
func (s *scanner) isQuotedText(inside string) bool {
	isPath := locatorLen(inside, wordLen(inside)) > 0 && !strings.Contains(inside, ": ")
	if isPath || isNameWord(s.previous) || isUserWord(s.previous) || s.previous == "thread" {
		return false
	}
	if isErrorKey(s.previous) || isMessageKey(s.previous) || s.previous == "unit" || namesError(inside) {
		return true
	}
	return strings.Contains(strings.TrimSpace(inside), " ") || isSentence(inside)
}

// namesError reports whether a value is an error's name or a systemd unit's,
// which is kept wherever it stands.
func namesError(value string) bool {
	word := value[:wordLen(value)]
	class := classify(word, "")
	return class == errorName || class == unitName
}

// scanQuotedText shapes a quotation of n bytes.
func (s *scanner) scanQuotedText(inside string, n int) {
	s.startText(false)
	s.inHeader = false
	s.pos += n
	s.remember("")
	method, _ := cutField(inside)
	version := inside[strings.LastIndexByte(inside, ' ')+1:]
	if !strings.HasPrefix(version, "HTTP/") || span(method, ascii.IsUpper) < len(method) {
		s.addQuoted(inside, s.depth)
		return
	}
	s.add(`"` + method + " " + mask + `"`)
	s.scanAccessLogTail()
}

// addQuoted adds the shape of the first line of a quotation, in quotes.
func (t *template) addQuoted(inside string, depth int) {
	if depth >= maxDepth {
		t.addVariable()
		return
	}
	if strings.Contains(inside, `\`) {
		inside = firstLine(unescape(inside))
	}
	t.add(`"`)
	t.addText(strings.TrimSpace(inside), depth+1)
	t.add(`"`)
}

// unescape undoes the escapes that bear on a shape.
func unescape(s string) string {
	s = strings.ReplaceAll(s, `\"`, `"`)
	s = strings.ReplaceAll(s, `\n\t`, "\n")
	return strings.ReplaceAll(s, `\n `, "\n")
}

// scanAccessLogTail keeps the status that follows the request in an access log.
// The rest is the size and what the client says about itself.
func (s *scanner) scanAccessLogTail() {
	const status = " 000 "
	if fits(s.rest(), status) {
		s.add(s.rest()[:len(status)])
		s.pos += len(status)
		s.skipVariable(len(s.rest()))
	}
}

// scanValue reads the "=" after a key, and the value unless it is text that
// the scanner has to go on with.
func (s *scanner) scanValue(key string) {
	s.add("=")
	s.pos++
	rest := s.rest()
	inside, n := quoted(rest)
	switch {
	case n > 0 && (identifies(key) || namesError(inside) || s.standsInForMessage(inside)):
		s.scanKeptQuotation(inside, n)
	case n > 0:
		s.skipVariable(n)
	case identifies(key) || namesError(rest):
		s.remember("")
	default:
		s.skipVariable(bareValueLen(rest))
	}
}

// standsInForMessage reports whether a value is a sentence in a line that has
// no message, so that nothing else may tell what happened.
func (s *scanner) standsInForMessage(value string) bool {
	line := s.line[:min(len(s.line), maxEnclosed)]
	return isSentence(value) && !strings.Contains(line, "msg=") && !strings.Contains(line, "message=")
}

// isSentence reports whether a value is longer than most names are.
func isSentence(value string) bool {
	const shortestUnspaced = 4 * len("字")
	return strings.Count(value, " ") > 1 || unspacedLen(value) >= shortestUnspaced
}

// scanKeptQuotation shapes a quoted value. Since logfmt quotes only where it
// has to, a value of one word is shaped without its quotes.
func (s *scanner) scanKeptQuotation(inside string, n int) {
	if wordLen(inside) < len(inside) {
		s.scanQuotedText(inside, n)
		return
	}
	s.addText(inside, s.depth)
	s.pos += n
	s.remember("")
}

// bareValueLen returns the length of a value without quotes. It includes the
// brackets that open in it, as in "Point(1, 2)".
func bareValueLen(s string) int {
	i := 0
	for i < len(s) && s[i] > ' ' {
		switch s[i] {
		case '(', '[', '{':
			n := bracketLen(s[i:])
			if n == 0 {
				return i
			}
			i += n
		case ',', ';', ')', ']', '}', '"':
			return i
		default:
			r, size := utf8.DecodeRuneInString(s[i:])
			// Unspaced text that touches a value goes on with the sentence.
			if r == '，' || r == '；' || r == '。' || isUnspaced(r) && ascii.IsAlphanumeric(at(s, i-1)) {
				return i
			}
			i += size
		}
	}
	return len(strings.TrimRight(s[:i], ":"))
}
