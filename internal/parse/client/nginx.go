package client

import (
	"bytes"
	"net/url"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/internal/parse"
)

// A line of nginx's error log is a message, and then its context:
//
//	[error] 8#8: *2 open() "/srv/x" failed (2: No such file or directory), client: 198.51.100.7, server: shop, request: "GET /x HTTP/1.1", host: "shop"
//
// Nothing in it is escaped, and the path is decoded. So a client can put what
// looks like the end of the message both in the path and in the referrer.

// nginxCutSize is a little less than the 2,048 bytes at which nginx cuts a line.
const nginxCutSize = 1900

const nginxContextStart = `, client: \S+, server: [^\s,]*, request: "`

var (
	// nginxHead matches the start of a line about a connection.
	nginxHead = lazy.Regexp(`^\[[a-z]+\] \d+#\d+: \*\d+ `)
	// nginxQuoting matches a message that quotes the client, up to its first quote.
	nginxQuoting = lazy.Regexp(`^(?:\w+\(\) |user |directory index of |client sent [^",]*|testing |unsafe URI |` +
		`rewrite or internal redirection cycle [^",]*|rewritten \w+: |the rewritten URI [^",]*)?"`)
	nginxContext = lazy.Regexp(nginxContextStart)
	// nginxMessageEnd matches from the last quote of a message to its request.
	// The group is the part that nginx wrote.
	nginxMessageEnd = lazy.Regexp(`("[^"]*` + nginxContextStart + `)(?:[A-Z_-]+ +\S+(?: +HTTP/[\d.]+)? *"(?:$|, [a-z]+: ")|[^"]*$)`)
	// nginxCutEnd matches the system's error in a line that is cut before its request.
	nginxCutEnd = lazy.Regexp(`\(\d+: [^()"]*\)[^"]*$`)
)

// nginxSpans reads a line of nginx's error log.
func nginxSpans(text []byte) ([]parse.Span, bool) {
	if !bytes.HasPrefix(text, []byte("[")) {
		return nil, false
	}
	head := nginxHead().Find(text)
	if head == nil {
		return nil, false
	}
	body := text[len(head):]
	if opening := nginxQuoting().Find(body); opening != nil {
		quoted := body[len(opening):]
		spans := nginxQuotedSpans(quoted)
		// After a user's name comes that of the password file, which is nginx's.
		userEnd := bytes.LastIndex(quoted[:spans[0].End], []byte(`" was not found in "`))
		if userEnd >= 0 && string(opening) == `user "` {
			spans[0].End = userEnd
		}
		return shifted(spans, len(head)+len(opening)), true
	}
	contexts := nginxContext().FindAllIndex(body, -1)
	if contexts == nil {
		return nil, true
	}
	context := contexts[0]
	if bytes.Contains(body[:context[0]], []byte(`"`)) {
		// The message quotes a script's errors, which may in turn quote the client.
		context = contexts[len(contexts)-1]
	}
	return []parse.Span{{Start: len(head) + context[1], End: len(text)}}, true
}

// nginxQuotedSpans reads a line from within the message's first quotes. All of it
// is the client's, except for each place where the message may really end.
func nginxQuotedSpans(text []byte) []parse.Span {
	var spans []parse.Span
	start := 0
	isCut := len(text) >= nginxCutSize
	for {
		at := nginxMessageEnd().FindSubmatchIndex(text[start:])
		if at == nil {
			break
		}
		own := parse.Span{Start: at[2], End: at[3]}.Shifted(start)
		// If the path held the earlier end, the request spells out its spaces.
		if len(spans) > 0 && !isCut && !bytes.Contains(text[own.End:], []byte("%20")) {
			break
		}
		spans = append(spans, parse.Span{Start: start, End: own.Start})
		start = own.End
	}
	end := len(text)
	if len(spans) == 0 || isCut {
		if at := nginxCutEnd().FindIndex(text[start:]); at != nil {
			end = start + at[0]
		}
	}
	return append(spans, parse.Span{Start: start, End: end})
}

// nginxContinuationSpans reads the last line of a message whose path held a line
// feed. The proof is that the request spells out how the line starts.
func nginxContinuationSpans(line []byte) ([]parse.Span, bool) {
	if !bytes.Contains(line, []byte(`, request: "`)) {
		return nil, false
	}
	at := nginxMessageEnd().FindSubmatchIndex(line)
	if at == nil {
		return nil, false
	}
	request, _, _ := strings.Cut(string(line[at[3]:at[1]]), "?")
	path, err := url.PathUnescape(request)
	if err != nil || !strings.Contains(path, "\n"+string(line[:at[2]])) {
		return nil, false
	}
	return nginxQuotedSpans(line), true
}
