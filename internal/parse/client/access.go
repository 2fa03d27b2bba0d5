package client

import (
	"bytes"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/internal/parse"
)

const (
	// address is an IP address, with or without a port.
	address = `(?:\d+\.\d+\.\d+\.\d+|\[?[\da-fA-F]*:[\da-fA-F]*:[\w:.%]*\]?)(?::\d+)?`
	// accessStamp also fits Python's form, which has a space before the time.
	accessStamp = `\[(?:\d\d?/\w{3}/\d{4}[: ]|\d{4}-\d\d-\d\d[T ]|\w{3}, \d\d \w{3} \d{4} )\d\d:\d\d:\d\d[^\]]*\]`
	method      = `(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|TRACE)`
)

// accessHead matches an access line up to the quote that opens its request. The
// groups are a virtual host, a user and captured headers.
var accessHead = lazy.Regexp(`^(?:` + strings.Join([]string{
	// In the common log format a user name may hold spaces. But basic
	// authentication ends it at a colon, so it cannot hold a stamp.
	`(?:(\S+) )??(?:` + address + `|unix:|-)(?:,? ` + address + `| - \[?` + address + `\]?)* \S+ (\S+|[^:]*) ` + accessStamp + `(?: \S+)?`,
	// The client may be given by its name.
	`(?:\S+ )?[\w.-]+ - (\S+) ` + accessStamp,
	// Django's server and Envoy start with the stamp, uvicorn and aiohttp with the client.
	accessStamp,
	address + `(?: -| ` + accessStamp + `)?`,
	// HAProxy
	address + ` ` + accessStamp + ` \S+ \S+ [-+\d/]+ -?\d+ \+?\d+ (\S+) \S+ \S{4} [+\d/]+ [\d/]+(?: \{(.*?)\})?`,
}, "|") + `) "`)

// requestEnd matches the quote that closes a request, the status and the size.
var requestEnd = lazy.Regexp(`" (\d{1,3}|-)(?: (?:\d+|-))?(?: |$)`)

// accessSpans reads a line of the common or combined log format, or a relative.
func accessSpans(text []byte) ([]parse.Span, bool) {
	if bytes.IndexByte(text, '"') < 0 {
		return nil, false
	}
	spans, ok := groupSpans(accessHead(), text)
	if !ok {
		return nil, false
	}
	start := accessHead().FindIndex(text)[1]
	end := requestEnd().FindSubmatchIndex(text[start:])
	if end == nil {
		return requestWithoutStatus(spans, text, start)
	}
	spans = append(spans, parse.Span{Start: start, End: start + end[0]})
	status := text[start+end[2] : start+end[3]]
	failed := len(status) == 3 && status[0] == '5'
	tail := start + end[1]
	return append(spans, shifted(trailingSpans(text[tail:], failed), tail)...), true
}

// requestLine matches the start of a request.
var requestLine = lazy.Regexp(`^[A-Z]+ (?:/|\*|\w+://)`)

// requestWithoutStatus reads a line that ends with its request, as HAProxy's
// does, or that was cut short within it.
func requestWithoutStatus(spans []parse.Span, text []byte, start int) ([]parse.Span, bool) {
	if !requestLine().Match(text[start:]) {
		return nil, false
	}
	end := closingQuote(text, start-1)
	if end < 0 {
		if bytes.Contains(text[start:], []byte(": ")) {
			return nil, false
		}
		end = len(text)
	}
	return append(spans, parse.Span{Start: start, End: end}), true
}

// errorLabel matches a key that introduces the server's own error, at the end of a text.
var errorLabel = lazy.Regexp(`(?i)(?:err|error|exception|reason)[=:] ?$`)

// trailingSpans reads what follows the status and the size. That is the client's,
// unless the server may have added an error. Then only what is quoted is.
func trailingSpans(tail []byte, failed bool) []parse.Span {
	var quoted []parse.Span
	hasReason := false
	for at := 0; at < len(tail); {
		bare, _, _ := bytes.Cut(tail[at:], []byte(`"`))
		open := at + len(bare)
		end := closingQuote(tail, open)
		if end < 0 {
			hasReason = hasReason || bytes.Contains(tail[at:], []byte(": "))
			break
		}
		hasReason = hasReason || bytes.Contains(bare, []byte(": "))
		if !errorLabel().Match(bare) {
			quoted = append(quoted, parse.Span{Start: open + 1, End: end})
		}
		at = end + 1
	}
	// Some servers do not escape quotes, so a client can seem to be outside them.
	// But it cannot write after the last one.
	if failed || hasReason && !bytes.HasSuffix(tail, []byte(`"`)) {
		return quoted
	}
	return []parse.Span{{Start: 0, End: len(tail)}}
}

// webServerMessage matches the other lines in which web servers repeat a
// request. Each group is the client's.
var webServerMessage = lazyForms("",
	// Python's http.server, and the servers that are built on it
	`(?:\S+ - - )?`+accessStamp+` code \d{3}, message [A-Z][\w/. ]* \((.*)\)$`,
	// Django. Other programs start real errors with the words of the second line.
	`(?:Not Found|Method Not Allowed(?: \(\w+\))?): (/.*)`,
	`(?:Bad Request|Unauthorized|Forbidden(?: \([^)]*\))?|Internal Server Error): (/[^:]*)$`,
	`Invalid HTTP_HOST header: (.*)`,
	// gunicorn
	`Invalid request from ip=\S*: (.*)`,
	// morgan's short, tiny and dev formats
	`(?:`+address+` (\S+|[^:]*) )?`+method+` (/\S*) (?:HTTP/[\d.]+ )?(?:\d{3}|-) `,
	// Rails
	`Started `+method+` "(\S*)" for `,
	// Gin
	`\[GIN\] [^"]*\| `+method+` +"(.*)"$`,
)
