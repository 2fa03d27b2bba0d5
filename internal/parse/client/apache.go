package client

import (
	"bytes"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/internal/parse"
)

// apacheHead matches a line of Apache's error log from the process id or the
// client to the message. The system's error stands between those two.
var apacheHead = lazy.Regexp(`^(?:\[pid [^\]]+\] (?:[\w.]+\(\d+\): )?(?:\(-?\d+\)[^\[]*: )?)?\[(?:client|remote) \S+\] (?:AH\d+: )?`)

// apacheQuoting matches the messages that repeat a request. Each group is the client's.
var apacheQuoting = lazy.Regexp(`^(?:` + strings.Join([]string{
	`(?:File does not exist|script not found or unable to stat|client denied by server configuration|` +
		`Directory index forbidden by [\w ]+|attempt to invoke directory as script|Attempt to serve directory): (.*)`,
	`(?:Invalid (?:URI|method) in request|invalid URI path|URI too long) (.*)`,
	`script '(.*)' not found or unable to stat`,
	`user (.*?)(?: not found: |: authentication failure for )(.*)`,
	`Cannot serve directory (.*): No matching DirectoryIndex`,
	`Cannot map (.*) to file`,
	`access to (.*) (?:denied|failed)`,
	`Hostname (.*) provided via `,
	`ModSecurity: (?:Warning\.|Access denied) (.*)`,
}, "|") + `)`)

// apacheSpans reads a line of Apache's error log.
func apacheSpans(text []byte) ([]parse.Span, bool) {
	const label = ", referer: "
	if !bytes.HasPrefix(text, []byte("[")) {
		return nil, false
	}
	head := apacheHead().Find(text)
	if head == nil {
		return nil, false
	}
	body := text[len(head):]
	end := bytes.Index(body, []byte(label))
	if end >= 0 && isFromScript(body) {
		// A script's errors may quote the client, label and all.
		end = bytes.LastIndex(body, []byte(label))
	}
	if end < 0 {
		spans, _ := groupSpans(apacheQuoting(), body)
		return shifted(spans, len(head)), true
	}
	spans, _ := groupSpans(apacheQuoting(), body[:end])
	spans = append(spans, parse.Span{Start: end + len(label), End: len(body)})
	return shifted(spans, len(head)), true
}

func isFromScript(body []byte) bool {
	return bytes.HasPrefix(body, []byte("PHP ")) || bytes.HasPrefix(body, []byte("Got error "))
}
