package echo

import (
	"bytes"
	"slices"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/sinks/event"
)

// A chat message has neither an id nor a time. It has the title "[SEVERITY] RULE
// on HOST", and quotes the line. The quote may be cut down to the first match,
// and is escaped for the service and then by whoever logs it. So it is known by
// its excerpt: the first letters and digits from that match on.
const (
	quoteSign        = "▶"
	escapedQuoteSign = `\u25b6`
	chatContextSign  = "│"

	// excerptSize is small enough for the shortest quote of a digest.
	excerptSize = 16
	// excerptReach is how much of a line is looked at for an excerpt.
	excerptReach = 1 << 10
	// maxMessageSize is more than the longest message takes, even when it is escaped.
	maxMessageSize = 64 << 10
)

// A quote identifies one line in a chat message. A short excerpt is padded with zeros.
type quote struct {
	rule    string
	excerpt [excerptSize]byte
}

// A chatOutput remembers the lines that chat messages have quoted.
type chatOutput struct {
	quotes recent[quote, bool]
	// places holds the paths and sources that messages have named.
	places recent[string, bool]
	// sizes says which lengths of excerpt have occurred.
	sizes [excerptSize + 1]bool
	// buffer is reused for each text that is reduced to its letters and digits.
	buffer []byte
}

func (c *chatOutput) remember(e *event.Event) {
	c.places.put(gist.Where(e), true)
	// Of a trace, only the line with the match is quoted as it stands.
	if trace, ok := gist.TraceOf(e); ok {
		e = trace.Hit
	}
	start := gist.HitStart(e)
	c.buffer = append(c.buffer[:0], e.Line[start:min(start+excerptReach, len(e.Line))]...)
	q := quote{rule: e.Rule}
	size := copy(q.excerpt[:], keepAlphanumerics(c.buffer))
	c.sizes[size] = true
	c.quotes.put(q, true)
}

// titledRules returns the rules whose title is in a text that also has a quote.
func (c *chatOutput) titledRules(rules []schema.Rule, text []byte) (titled []*schema.Rule) {
	if c.quotes.empty() || afterQuoteSign(text) == nil {
		return nil
	}
	for i := range rules {
		if hasTitle(text, &rules[i]) {
			titled = append(titled, &rules[i])
		}
	}
	return titled
}

func hasTitle(text []byte, r *schema.Rule) bool {
	return bytes.Contains(text, []byte("["+r.Severity+"] "+r.Name+" on "))
}

// isFrame reports whether a line of a chat message is its title, its context, or
// the "PLACE (NOTE)" under the title. A note may repeat what was found in a list.
func (c *chatOutput) isFrame(titled []*schema.Rule, previous, line []byte) bool {
	place, _, _ := bytes.Cut(line, []byte(" ("))
	return slices.ContainsFunc(titled, func(r *schema.Rule) bool {
		isNote := hasTitle(previous, r) && c.places.get(string(place))
		return isNote || hasTitle(line, r) || bytes.HasPrefix(line, []byte(chatContextSign))
	})
}

// hasOwnQuote reports whether a text quotes a line that one of the rules has sent.
func (c *chatOutput) hasOwnQuote(titled []*schema.Rule, text []byte) bool {
	if len(titled) == 0 {
		return false
	}
	quoted := afterQuoteSign(text)
	c.buffer = append(c.buffer[:0], quoted[:min(len(quoted), maxMessageSize)]...)
	letters := keepAlphanumerics(c.buffer)
	for size, occurs := range c.sizes {
		if !occurs || quoted == nil {
			continue
		}
		for at := 0; at+size <= len(letters); at++ {
			for _, r := range titled {
				q := quote{rule: r.Name}
				copy(q.excerpt[:], letters[at:at+size])
				if c.quotes.get(q) {
					return true
				}
			}
		}
	}
	return false
}

// afterQuoteSign returns the text after the first quote sign, or nil if there is none.
func afterQuoteSign(text []byte) []byte {
	if _, after, found := bytes.Cut(text, []byte(quoteSign)); found {
		return after
	}
	_, after, _ := bytes.Cut(text, []byte(escapedQuoteSign))
	return after
}

// keepAlphanumerics reduces a text, in place, to the ASCII letters and digits
// that are not part of an escape. Those are the same however it was escaped.
func keepAlphanumerics(text []byte) []byte {
	// Escapes can be nested. Each round of decoding that finds one shortens the text.
	const maxNesting = 16
	for range maxNesting {
		if bytes.IndexByte(text, '\\') < 0 {
			break
		}
		text = parse.AppendUnescaped(text[:0], text)
	}
	kept := text[:0]
	for at := 0; at < len(text); at++ {
		switch c := text[at]; {
		case c == '&':
			at += entitiesLength(text[at+1:])
		case c-'0' < 10, (c|0x20)-'a' < 26:
			kept = append(kept, c)
		}
	}
	return kept
}

// entitiesLength measures the names of HTML entities that follow an ampersand.
// There are several if an entity was escaped again, as in "&amp;lt;".
func entitiesLength(text []byte) int {
	for _, name := range []string{"amp;", "lt;", "gt;"} {
		if bytes.HasPrefix(text, []byte(name)) {
			return len(name) + entitiesLength(text[len(name):min(len(text), excerptReach)])
		}
	}
	return 0
}
