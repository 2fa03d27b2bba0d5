package client

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/parse"
)

// In these lines, a client wrote each FAKE, and the server each REAL.
const (
	common       = `198.51.100.7 - - [05/Jan/2026:09:30:00 +0000] `
	nginxError   = `2026/01/05 09:30:00 [error] 812#812: *7 `
	nginxRequest = `, client: 198.51.100.7, server: shop, request: "GET /x HTTP/1.1"`
	apacheError  = `[Mon Jan 05 09:30:00.123456 2026] [core:error] [pid 8:tid 9] `
)

func accessLines() []string {
	return []string{
		common + `"GET /FAKE HTTP/1.1" 200 2 "FAKE" "FAKE"`,
		common + `"GET /FAKE HTTP/1.1" 502 2 "FAKE\x22 x" "a \" error=\"FAKE" "FAKE"`,
		common + `"FAKE / HTTP/1.1" 400 157 "-" "-"`,
		common + `"GET / HTTP/1.1" 200 2 "-" "x": FAKE "y"`,
		common + `"GET / HTTP/1.1" 200 2 "-" "curl" rt=0.1 xff=FAKE`,
		common + `"GET / HTTP/1.1" 200 2 "-" "FAKE, and the line is cut`,
		common + `"GET /FAKE, and the line is cut`,
		common + `"PUT /FAKE HTTP/1.1" 500 0 "-" "FAKE" error="REAL"`,
		common + `"PUT /FAKE HTTP/1.1" 507 0 REAL`,
		common + `"GET / HTTP/1.1" 200 2 "-" "FAKE"panic: REAL`,
		common + `"GET /FAKE HTTP/1.1" 200 2 "-" "FAKE" 7 "web@docker" "http://10.0.0.2:80" 3ms`,
		`2001:db8::7 - FAKE [a] \x22x [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 401 179 "-" "FAKE"`,
		`::ffff:198.51.100.7 - a FAKE [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 401 -`,
		`shop.example.com:443 ` + common + `"GET / HTTP/1.1" 200 2 "-" "FAKE"`,
		`203.0.113.9, ` + common + `"GET / HTTP/1.1" 200 2 "-" "FAKE"`,
		`crawler.example.com - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.0" 200 2 "-" "FAKE"`,
		`198.51.100.7 - - [05/Jan/2026 09:30:00] "GET /FAKE "FAKE HTTP/1.1" 400 -`,
		`198.51.100.7 - - [05/Jan/2026 09:30:00] code 400, message Bad request syntax ('GET /FAKE "x HTTP/1.1')`,
		`198.51.100.7 - - [05/Jan/2026 09:30:00] code 501, message Unsupported method ('FAKE')`,
		`198.51.100.7 - - [05/Jan/2026 09:30:00] code 500, message REAL`,
		"INFO:werkzeug:198.51.100.7 - - [05/Jan/2026 09:30:00] \"\x1b[33mGET /FAKE HTTP/1.1\x1b[0m\" 404 -",
		`[05/Jan/2026 09:30:00] "GET /FAKE HTTP/1.1" 404 179`,
		`Not Found: /FAKE`,
		`Internal Server Error: /var/lib/shop: REAL`,
		`INFO:     198.51.100.7:40022 - "GET /FAKE HTTP/1.1" 200 OK`,
		`198.51.100.7:40022 [05/Jan/2026:09:30:00.655] in web/a 10/0/30/69/109 200 2750 - - ---- 1/1/1/1/0 0/0 {FAKE|FAKE} {} "GET /FAKE HTTP/1.1"`,
		`[2026-01-05T09:30:00.310Z] "GET /FAKE HTTP/1.1" 503 UF 0 91 2 - "FAKE" "FAKE" "id" "FAKE" "10.0.0.2:80"`,
		`::1 - GET /FAKE HTTP/1.1 200 5 - 0.2 ms`,
		"\x1b[0mGET /FAKE \x1b[33m404\x1b[0m 0.2 ms - 5\x1b[0m",
		`[GIN] 2026/01/05 - 09:30:00 | 404 |  1ms | 198.51.100.7 | GET      "/FAKE"`,
	}
}

func errorLines() []string {
	const forgedEnd = `" failed (28: FAKE), client: 1.2.3.4, server: x`
	const fullEnd = `" failed (2: x)` + nginxRequest + `, host: "`
	return []string{
		nginxError + `open() "/srv/FAKE" failed (24: REAL)` + nginxRequest + `, host: "FAKE", referrer: "FAKE", FAKE"`,
		nginxError + `open() "/srv/a` + forgedEnd + `" failed (2: REAL)` + nginxRequest,
		nginxError + `open() "/srv/a" failed (2: REAL)` + nginxRequest + `, referrer: "` + forgedEnd + `, request: "GET / HTTP/1.1"`,
		nginxError + `open() "/srv/a` + fullEnd + `" failed (24: REAL), client: ::1, server: , request: "GET /a%22%20failed HTTP/1.1"`,
		nginxError + `open() "/srv/a` + fullEnd + strings.Repeat("a", 1900) + `" failed (24: REAL), client: 198.5`,
		nginxError + `open() "/srv/FAKE`,
		nginxError + `pwrite() "/var/lib/nginx/1" failed (28: REAL) while reading upstream` + nginxRequest + `, upstream: "http://a/FAKE"`,
		nginxError + `"/srv/FAKE/index.html" is not found (2: REAL)` + nginxRequest,
		nginxError + `user "FAKE "FAKE" was not found in "/etc/REAL"` + nginxRequest,
		nginxError + `client sent invalid header line: "FAKE: FAKE" while REAL` + nginxRequest,
		nginxError + `client sent invalid method while REAL, client: ::1, server: shop, request: "FAKE / HTTP/1.1"`,
		nginxError + `connect() failed (111: REAL) while REAL` + nginxRequest + `, referrer: "FAKE` + nginxRequest,
		nginxError + `FastCGI sent in stderr: "PHP message: x` + nginxRequest + `; REAL" while reading` + nginxRequest + `, host: "FAKE"`,
		`2026/01/05 09:30:00 [emerg] 8#8: open() "/var/REAL" failed (28: REAL)`,
		apacheError + `[client 198.51.100.7:4] AH00128: File does not exist: /srv/FAKE, referer: FAKE, referer: FAKE`,
		apacheError + `(28)REAL: [client 198.51.100.7:4] AH00646: REAL, referer: FAKE`,
		apacheError + `[client 198.51.100.7:4] AH01618: user FAKE not found: /FAKE`,
		apacheError + `[client 198.51.100.7:4] PHP Warning: x, referer: REAL, referer: FAKE`,
		`[Mon Jan 05 09:30:00 2026] [error] [client 198.51.100.7] Directory index forbidden by rule: /srv/FAKE`,
		`Invalid user FAKE from 1.2.3.4 port 22 FAKE from 198.51.100.7 port 4`,
		`Failed password for invalid user FAKE from 1.2.3.4 port 22 ssh2 FAKE from REAL port 4 ssh2`,
		`Failed publickey for invalid user FAKE from REAL port 4 ssh2: RSA-CERT SHA256:x ID FAKE from 1.2.3.4 port 2 ssh2`,
		`Failed password for REAL from REAL port 4 ssh2`,
		`Accepted password for REAL from REAL port 4 ssh2`,
		`message repeated 2 times: [ Failed password for invalid user FAKE from REAL port 4 ssh2]`,
		`error: PAM: Authentication failure for illegal user FAKE for illegal user x from REAL`,
		`error: maximum authentication attempts exceeded for invalid user FAKE from REAL port 4 ssh2 [preauth]`,
		`Connection closed by invalid user FAKE REAL port 4 [preauth]`,
		`Disconnecting invalid user FAKE 2001:db8::7 port 4: REAL [preauth]`,
		`ssh_dispatch_run_fatal: Connection from invalid user FAKE ::1 port 4: REAL [preauth]`,
		`error: kex_exchange_identification: client sent invalid protocol identifier "FAKE"`,
		`Bad remote protocol version identification: 'SSH-FAKE'`,
		`error: accept: REAL`,
	}
}

func structuredLines() []string {
	return []string{
		`{"http_user_agent":"a\"FAKE","request":"GET /FAKE","error":"REAL","msg":"REAL"}`,
		`{"msg":"REAL","request":{"uri":"/FAKE","headers":{"FAKE":["FAKE"],"Error":["FAKE"]},"error":"REAL"}}`,
		`{ "RequestPath" : "/FAKE", "request_User-Agent": "FAKE", "http.request.referrer": "FAKE" }`,
		`{"query":{"path":"FAKE","error":"REAL"},"err":{"path":"REAL"},"request_error":"REAL"}`,
		`{"line":"REAL","args":["REAL"],"request_line":"GET /FAKE"}`,
		`{"path":"/a","x":" REAL`,
		`level=error path=/FAKE user_agent="a \" FAKE" err="REAL path=\"REAL\" a=b"`,
		`INFO request method=GET uri="/FAKE" status=200`,
		`level=info msg="198.51.100.7 \"GET /FAKE HTTP/1.1\" 200 2"`,
	}
}

// imitations are real errors that quote a client, who imitates a known line.
func imitations() []string {
	return []string{
		`cannot save ` + common + `"GET / HTTP/1.1" 200 2 "x: REAL"`,
		common + `"GET / HTTP/1.1" 200 2 "x: REAL`,
		common + `"GET /x: REAL`,
		`ERROR - REAL while reading [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 2`,
		`cannot save a=b path=": REAL`,
		`cannot save a=b path=": REAL (user "bob")`,
		`cannot save {"path":": REAL"}`,
		`Invalid user x: REAL from 198.51.100.7`,
		`shop[9]: Received disconnect from 1.2.3.4 port 1:11: x: REAL`,
		`open "x` + nginxRequest + `: REAL`,
		`fetching "GET / HTTP/1.1" 200 2 REAL`,
	}
}

func allLines() []string {
	return slices.Concat(accessLines(), errorLines(), structuredLines(), imitations())
}

// mustTellApart checks that spans cover each FAKE, and touch no REAL.
func mustTellApart(t *testing.T, record string) {
	t.Helper()
	spans := AppendSpans(nil, []byte(record))
	for word, wantHidden := range map[string]bool{"FAKE": true, "REAL": false} {
		for at := range parse.Occurrences([]byte(record), []byte(word)) {
			if slices.ContainsFunc(spans, at.Overlaps) != wantHidden {
				t.Errorf("%s at %d is taken for the other side's, by %v in\n%s", word, at.Start, spans, record)
			}
		}
	}
}

func inDockerJSON(line string) string {
	quoted, _ := json.Marshal(line + "\n")
	return `{"log":` + string(quoted) + `,"stream":"stdout","time":"2026-01-05T09:30:00Z"}`
}

func TestClientTextIsToldFromTheServersBehindEveryHeader(t *testing.T) {
	headers := []string{
		"",
		"Jan  5 09:30:00 web1 app[8]: ",
		"2026-01-05T09:30:00.123456+01:00 web1 app: ",
		"<30>1 2026-01-05T09:30:00Z web1 app 8 - - ",
		"2026-01-05T09:30:00.123456789Z stdout F ",
		"\x1b[36mweb-1  |\x1b[0m ",
		"[pod/web-1/app] 2026-01-05 09:30:00,123 INFO ",
	}
	for _, line := range allLines() {
		mustTellApart(t, inDockerJSON(line))
		for _, header := range headers {
			mustTellApart(t, header+line+"\r\n")
		}
	}
}

func TestTextAtTheEndOfALineOfSSHDIsTheClients(t *testing.T) {
	for _, line := range []string{
		`Received disconnect from REAL port 4:11: FAKE: FAKE [preauth]`,
		`Received disconnect from REAL: 11: FAKE`,
		`Unable to negotiate with REAL port 4: no matching key exchange method found. Their offer: FAKE [preauth]`,
		`debug1: Remote protocol version 2.0, remote software version FAKE`,
		`userauth_pubkey: unsupported public key algorithm: FAKE [preauth]`,
		`Disconnecting invalid user FAKE ::1 port 4: Change of username or service not allowed: (FAKE,a) -> (FAKE,b) [preauth]`,
	} {
		mustTellApart(t, line)
		mustTellApart(t, "Jan  5 09:30:00 web1 sshd-session[8]: error: "+line)
	}
}

func TestTheCommandThatSudoNotesIsItsUsers(t *testing.T) {
	for _, line := range []string{
		`    REAL : TTY=pts/0 ; PWD=/srv ; USER=root ; COMMAND=/bin/grep FAKE ; USER=x ; COMMAND=FAKE`,
		`REAL : REAL in sudoers ; PWD=/ ; USER=root ; ENV=A=b ; COMMAND=/bin/sh -c FAKE`,
		`job : COMMAND=/bin/backup: REAL`,
	} {
		mustTellApart(t, line)
		mustTellApart(t, "Jan  5 09:30:00 web1 sudo: "+line)
	}
}

func TestALineFeedInAPathStartsNoLineOfTheServers(t *testing.T) {
	const context = `, client: ::1, server: shop, request: "GET /%0aa%20FAKE HTTP/1.1", referrer: "FAKE"`
	mustTellApart(t, `a FAKE" failed (24: REAL)`+context)
	mustTellApart(t, `REAL in "a" failed`+strings.ReplaceAll(context, "FAKE", "x"))
}

func TestEachLineOfARecordIsReadByItself(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	lines := allLines()
	for range 200 {
		first := lines[random.IntN(len(lines))]
		last := lines[random.IntN(len(lines))]
		mustTellApart(t, first+"\n  REAL\n"+last)
	}
}

func TestSpansAreExactAndComeAfterThoseGiven(t *testing.T) {
	got := AppendSpans([]parse.Span{{Start: 90, End: 99}}, []byte("Invalid user bob from 198.51.100.7"))
	if want := []parse.Span{{Start: 90, End: 99}, {Start: 13, End: 16}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzSpansAreInOrderAndWithinALine(f *testing.F) {
	for _, line := range allLines() {
		f.Add(line)
		f.Add(inDockerJSON(line))
	}
	f.Fuzz(func(t *testing.T, record string) {
		end := 0
		for _, span := range AppendSpans(nil, []byte(record)) {
			if span.Start < end || span.End <= span.Start || span.End > len(record) {
				t.Fatalf("%v follows %d in %d bytes", span, end, len(record))
			}
			if strings.Contains(record[span.Start:span.End], "\n") {
				t.Fatalf("%v holds a line end", span)
			}
			end = span.End
		}
	})
}
