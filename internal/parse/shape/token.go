package shape

import (
	"strings"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/ascii"
)

// wordLen returns the length of the word that s starts with. Joiners are part
// of it where more of the word follows, but an ellipsis is not.
func wordLen(s string) int {
	end := 0
	for i := 0; i < len(s); {
		if ascii.IsAlphanumeric(s[i]) {
			i++
			end = i
		} else if n := letterLen(s[i:]); n > 0 {
			i += n
			end = i
		} else if end > 0 && isJoiner(s[i]) && !strings.HasPrefix(s[i:], "..") {
			i++
		} else {
			break
		}
	}
	return end
}

// nextWord returns the word that comes after any spaces, and what follows it.
func nextWord(s string) (word, rest string) {
	s = trimSpaces(s)
	n := wordLen(s)
	return s[:n], s[n:]
}

// locatorLen returns the length of the path, URL or address with colons that s
// starts with, or 0. The first word bytes of s are a word.
func locatorLen(s string, word int) int {
	rest := s[word:]
	if at(rest, 0) == ':' {
		isDrive := word == 1 && (at(rest, 1) == '\\' || at(rest, 1) == '/')
		if isDrive || word > 0 && strings.HasPrefix(rest, "://") {
			return pathLen(s)
		}
		return hexGroupsLen(s)
	}
	if word > 0 {
		if isRelativePath(s[:word]) {
			return max(word, pathLen(s))
		}
		return 0
	}
	dots := span(s[:min(len(s), 2)], func(c byte) bool { return c == '.' || c == '~' })
	if c := at(s, dots); c == '/' || c == '\\' {
		return pathLen(s)
	}
	return 0
}

// isRelativePath tells "src/main.c" from "read/write".
func isRelativePath(word string) bool {
	slash := strings.IndexByte(word, '/')
	if slash < 0 {
		slash = strings.IndexByte(word, '\\')
	}
	return slash >= 0 && (strings.ContainsAny(word[slash+1:], `/\.`) || strings.Contains(word[:slash], "."))
}

// pathLen returns the length of the path or URL that s starts with, without the
// punctuation of the sentence around it.
func pathLen(s string) int {
	end := 0
	inQuery := false
	for end < len(s) {
		inQuery = inQuery || s[end] == '?'
		if inQuery && strings.IndexByte(",;[]()|", s[end]) >= 0 && at(s, end+1) > ' ' {
			end++
			continue
		}
		n := pathPartLen(s, end)
		if n == 0 {
			break
		}
		end += n
	}
	return len(strings.TrimRight(s[:end], ".:,;])"))
}

// pathPartLen returns how many bytes at s[i] continue a path.
func pathPartLen(s string, i int) int {
	switch s[i] {
	case '"', '\'', '`', '(', ')', '[', ']', '{', '}', '<', '>', ',', ';', '|':
		return 0
	}
	if s[i] <= ' ' {
		return 0
	}
	if s[i] < utf8.RuneSelf {
		return 1
	}
	// Unspaced text is a file's name only where it is not the end of the path.
	if n := unspacedLen(s[i:]); n > 0 && at(s, i-1) == '/' && isJoiner(at(s, i+n)) {
		return n
	}
	return letterLen(s[i:])
}

// unspacedLen returns the length of the unspaced text that s starts with.
func unspacedLen(s string) int {
	for i, r := range s {
		if !isUnspaced(r) {
			return i
		}
	}
	return len(s)
}

// hexGroupsLen returns the length of the IPv6 or hardware address that s starts
// with, or 0. Some of their groups have no digit to give them away.
func hexGroupsLen(s string) int {
	const longest = 128
	n := span(s[:min(len(s), longest)], func(c byte) bool { return ascii.IsHex(c) || c == ':' })
	groups := strings.TrimRight(s[:n], ":")
	colons := strings.Count(groups, ":")
	if colons < 2 || colons < 5 && !hasDigit(groups) || letterLen(s[len(groups):]) > 0 {
		return 0
	}
	return len(groups)
}

// bracketLen returns the length of the bracketed text that s starts with, or 0
// if it is not closed.
func bracketLen(s string) int {
	closer := closerOf(s[0])
	depth := 0
	for i := range min(len(s), maxEnclosed) {
		switch s[i] {
		case s[0]:
			depth++
		case closer:
			depth--
			if depth == 0 {
				return i + 1
			}
		}
	}
	return 0
}

// quoted returns what is inside the quotes that s starts with, and the length
// with the quotes. The length is 0 if there are none, or they are not closed.
func quoted(s string) (inside string, length int) {
	opener, size := utf8.DecodeRuneInString(s)
	var closer string
	switch opener {
	case '"', '\'', '`':
		closer = s[:1]
	case '‘':
		closer = "’"
	case '“':
		closer = "”"
	case '«':
		closer = "»"
	case '「':
		closer = "」"
	default:
		return "", 0
	}
	for i := size; i < min(len(s), maxEnclosed); i++ {
		if s[i] == '\\' {
			i++
			continue
		}
		// GNU programs and Ruby quote `like this'.
		closes := s[i] == closer[0] && strings.HasPrefix(s[i:], closer) || opener == '`' && s[i] == '\''
		isApostrophe := s[i] == '\'' && ascii.IsAlphanumeric(at(s, i+1))
		if closes && !isApostrophe {
			return s[size:i], i + len(closer)
		}
	}
	return "", 0
}
