package parse

import (
	"bytes"
	"slices"

	"github.com/logkarp/logkarp/internal/ascii"
)

// A line of an access log is:
//
//	CLIENT IDENT USER [TIME] "REQUEST" STATUS BYTES "REFERER" "AGENT"
//
// The client chooses the user, the request, the referer and the agent. But nginx
// and Apache escape each quote in those, so the parser goes by the quotes, and
// from the left.

// BeforeStatus is what every line of an access log has directly before its status.
const BeforeStatus = `" `

// An accessLine says where the fields of a line stand. One that the line lacks is
// the zero span.
type accessLine struct {
	client, user                 Span
	method, uri, route, protocol Span
	status, bytes                Span
	referer, agent               Span
}

// parseAccess reads the common and the combined log format. It allows words
// before the client, and anything after the last field.
func parseAccess(line []byte) (a accessLine, ok bool) {
	quote := requestQuote(line)
	if quote < 0 {
		return accessLine{}, false
	}
	stamp := bytes.LastIndex(line[:quote], []byte(" ["))
	if stamp < 0 || !a.readClient(line[:stamp]) {
		return accessLine{}, false
	}
	request := quotedAt(line, quote)
	if !bytes.HasPrefix(line[request.End:], []byte(BeforeStatus)) {
		return accessLine{}, false
	}
	a.status = wordAt(line, request.End+1)
	if a.status.Start != request.End+len(BeforeStatus) || !isStatus(a.status.Of(line)) {
		return accessLine{}, false
	}
	a.readRequest(line[:request.End], request.Start)
	if size := wordAt(line, a.status.End); !size.Empty() {
		a.bytes = size
		a.referer = quotedAfter(line, size.End)
	}
	if a.referer != (Span{}) {
		a.agent = quotedAfter(line, a.referer.End+len(`"`))
	}
	return a, true
}

func isStatus(word []byte) bool { return len(word) == 3 && isNumeral(word) || string(word) == "-" }

// requestQuote returns the offset of the quote that opens the request, or -1.
func requestQuote(line []byte) int {
	quote := quotedAt(line, -1).End
	if bytes.HasPrefix(line[quote:], []byte(`"" [`)) { // This is how Apache writes an empty user.
		quote = quotedAt(line, quote+1).End
	}
	if quote == len(line) || !bytes.HasSuffix(line[:quote], []byte("] ")) {
		return -1
	}
	return quote
}

// readClient reads what stands before the time. The ident is nearly always a dash,
// so the client is the word before the first dash. That passes over a virtual
// host or a syslog header, and no user name can move it.
func (a *accessLine) readClient(head []byte) bool {
	if dash := bytes.Index(head, []byte(" - ")); dash > 0 {
		a.client = Span{bytes.LastIndexByte(head[:dash], ' ') + 1, dash}
		a.user = Span{dash + len(" - "), len(head)}
		return !a.client.Empty()
	}
	a.client = wordAt(head, 0)
	ident := wordAt(head, a.client.End)
	a.user = Span{ident.End + 1, len(head)}
	return !a.user.Empty()
}

// readRequest splits a request that starts at an offset, and ends with the text.
// Garbage, such as a TLS handshake, gives no fields.
func (a *accessLine) readRequest(text []byte, at int) {
	method := wordAt(text, at)
	uri := Span{wordAt(text, method.End).Start, len(bytes.TrimRight(text, " "))}
	text = text[:uri.End]
	if uri.Empty() || slices.ContainsFunc(method.Of(text), isNotInMethod) {
		return
	}
	last := Span{bytes.LastIndexByte(text, ' ') + 1, len(text)}
	switch {
	case last.Start > uri.Start && isProtocol(last.Of(text)):
		a.protocol = last
		uri.End = len(bytes.TrimRight(text[:last.Start], " "))
	case text[uri.Start] != '/': // Only HTTP/0.9 names no protocol.
		return
	}
	a.method = method
	a.uri = uri
	a.route = uri
	if n := bytes.IndexByte(uri.Of(text), '?'); n >= 0 {
		a.route.End = uri.Start + n
	}
}

func isNotInMethod(c byte) bool {
	return !ascii.IsUpper(c) && !ascii.IsLower(c) && c != '-' && c != '_'
}

// isProtocol recognises words like HTTP/1.1 and RTSP/1.0.
func isProtocol(word []byte) bool { return hasForm(word, "AAAA/9") || hasForm(word, "AAA/9") }

// quotedAfter returns the quoted field that follows a space at an offset, or the zero span.
func quotedAfter(line []byte, at int) Span {
	if at > len(line) || !bytes.HasPrefix(line[at:], []byte(` "`)) {
		return Span{}
	}
	return quotedAt(line, at+1)
}
