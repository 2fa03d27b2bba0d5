package web

import (
	"fmt"
	"html/template"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

// markUp returns log text as HTML, with the matches in the given field marked. The
// field of the line is "". This is the only place that makes HTML outside a template.
func markUp(text, field string, matches []event.Match) template.HTML {
	inMatch := matchedBytes(len(text), field, matches)
	var html strings.Builder
	marking := false
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		if inMatch[i] && !marking {
			html.WriteString("<mark>")
		} else if !inMatch[i] && marking {
			html.WriteString("</mark>")
		}
		marking = inMatch[i]
		character := text[i : i+size]
		switch {
		case r == '\n' || r == '\t':
			html.WriteString(character)
		case isHidden(r) || r == utf8.RuneError && size == 1:
			html.WriteString(`<span class="escape">` + visible(character) + `</span>`)
		default:
			html.WriteString(template.HTMLEscapeString(character))
		}
		i += size
	}
	if marking {
		html.WriteString("</mark>")
	}
	return template.HTML(html.String())
}

// matchedBytes says of each byte whether it is in a match. Matches may overlap,
// and those of a damaged history may lie anywhere.
func matchedBytes(size int, field string, matches []event.Match) []bool {
	inMatch := make([]bool, size)
	for _, m := range matches {
		if m.Field == field {
			for i := max(m.Start, 0); i < min(m.End, size); i++ {
				inMatch[i] = true
			}
		}
	}
	return inMatch
}

// isHidden reports whether a browser would act on r, or show nothing for it. The
// two joiners stay, because ordinary words and emoji need them.
func isHidden(r rune) bool {
	const nonJoiner, joiner = 0x200C, 0x200D
	return plaintext.IsControl(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) && r != nonJoiner && r != joiner
}

// visible returns a text on one line, with an escape for each hidden character.
func visible(text string) string {
	var shown strings.Builder
	for _, r := range plaintext.Visible(text) {
		switch {
		case !isHidden(r):
			shown.WriteRune(r)
		case r > 0xFFFF:
			fmt.Fprintf(&shown, `\U%08x`, r)
		default:
			fmt.Fprintf(&shown, `\u%04x`, r)
		}
	}
	return shown.String()
}
