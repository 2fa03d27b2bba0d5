package parse

import (
	"fmt"
	"strings"
	"testing"
)

func fieldsOf(format, line string) string {
	var parts []string
	for _, t := range recordOf(format, line).FormatFields() {
		parts = append(parts, fmt.Sprintf("%s=%s", t.Name, t.Data))
	}
	return strings.Join(parts, "|")
}

func expectFields(t *testing.T, format string, cases map[string]string) {
	t.Helper()
	for line, want := range cases {
		if got := fieldsOf(format, line); got != want {
			t.Errorf("%q\n got %q\nwant %q", line, got, want)
		}
	}
}

func TestTheFieldsOfAnAccessLine(t *testing.T) {
	const (
		stamp = " [10/Oct/2025:13:55:36 -0700] "
		head  = "::1 - -" + stamp
		who   = "client=::1|user=-|"
		get   = "method=GET|uri=/|route=/|protocol=HTTP/1.1|"
	)
	expectFields(t, FormatAccess, map[string]string{
		head + `"GET /a?b=1 HTTP/2.0" 200 5 "http://r/" "curl/8"`:  who + "method=GET|uri=/a?b=1|route=/a|protocol=HTTP/2.0|status=200|bytes=5|referer=http://r/|agent=curl/8",
		head + `"GET / HTTP/1.1" 304 -`:                            who + get + "status=304|bytes=-",
		head + `"GET / HTTP/1.1" 200 1 "" "a" "10.0.0.1" 0.003`:    who + get + "status=200|bytes=1|referer=|agent=a",
		head + `"GET / HTTP/1.1" 200 1 "-" "cut (off`:              who + get + "status=200|bytes=1|referer=-|agent=cut (off",
		head + `"GET / HTTP/1.1" 200 1 "a\\" "\"b\" \x22c\x22"`:    who + get + `status=200|bytes=1|referer=a\|agent="b" "c"`,
		head + `"GET /a b HTTP/1.1" 400 1`:                         who + "method=GET|uri=/a b|route=/a b|protocol=HTTP/1.1|status=400|bytes=1",
		head + `"GET /\" 500 1 \" HTTP/1.1" 404 1`:                 who + `method=GET|uri=/" 500 1 "|route=/" 500 1 "|protocol=HTTP/1.1|status=404|bytes=1`,
		head + `"GET /old" 200 1`:                                  who + "method=GET|uri=/old|route=/old|status=200|bytes=1",
		head + `"-" 408 -`:                                         who + "status=408|bytes=-",
		head + `"" 400 0`:                                          who + "status=400|bytes=0",
		head + `"  " 400 0`:                                        who + "status=400|bytes=0",
		head + `"\x16\x03\x01 /\x00" 400 157`:                      who + "status=400|bytes=157",
		"example.com:443 " + head + `"-" 400 0`:                    who + "status=400|bytes=0",
		"Oct 10 13:55:36 web1 nginx: " + head + `"-" 400 0`:        who + "status=400|bytes=0",
		`::1 - ""` + stamp + `"-" 401 0`:                           `client=::1|user=""|status=401|bytes=0`,
		`::1 ident al` + stamp + `"-" 401 0`:                       "client=::1|user=al|status=401|bytes=0",
		`::1 - 6.6.6.6 - x [a] \"-\" 200 1` + stamp + `"-" 401 0`:  `client=::1|user=6.6.6.6 - x [a] "-" 200 1|status=401|bytes=0`,
		head + `"GET / HTTP/1.1" 50`:                               "",
		head + `"GET / HT`:                                         "",
		`[error] 7#7: request: "GET /6.6.6.6 - - [a] "-" 500 1 x"`: "",
		"": "",
	})
}

func TestTheFieldsOfALogfmtLine(t *testing.T) {
	expectFields(t, FormatLogfmt, map[string]string{
		`a=1 b="x \"y\"\n" c= d=""`:            "a=1|b=x \"y\"\n|c=|d=",
		`Oct 10 web1 app[7]: a=1 debug b=2`:    "a=1|b=2|debug=",
		`url=/x?a=b path=C:\temp log.level=up`: `url=/x?a=b|path=C:\temp|log.level=up`,
		`"GET level=error" a="b level=error"`:  "a=b level=error",
		"\x1b[31mlevel\x1b[0m=error\ta=1":      "level=error|a=1",
		"a=1\n\tat b=2":                        "a=1",
		`a="cut off`:                           "a=cut off",
		`=1 ="x" plain words`:                  "",
		`{"m":"a b=1"}`:                        "",
	})
}

func TestTheFieldsOfASyslogLine(t *testing.T) {
	expectFields(t, FormatSyslog, map[string]string{
		"Oct  1 13:55:36 web1 sshd[7]: Failed":                      "host=web1|app=sshd|pid=7",
		"Oct 10 13:55:36.123 web1 kernel: [ 1.5] oops":              "host=web1|app=kernel",
		"Oct 10 13:55:36 web1 kernel:[1.5] oops":                    "host=web1|app=kernel",
		"2025-10-10T13:55:36.123456+02:00 web1 postfix/smtpd[7]: x": "host=web1|app=postfix/smtpd|pid=7",
		"Oct 10 13:55:36 web1 sshd(pam_unix)[7]:x":                  "host=web1|app=sshd(pam_unix)|pid=7",
		"Oct 10 13:55:36 web1 -- MARK --":                           "host=web1",
		"Oct 10 13:55:36 web1 see http://x":                         "host=web1",
		"Oct 10 13:55:36 box auth.info login[7]: x":                 "host=box|app=login|pid=7",
		"<13>Oct 10 13:55:36 cron[7]: x":                            "app=cron|pid=7",
		`<34>1 2025-10-10T13:55:36Z web1 su - ID47 [a b="c"] x`:     "host=web1|app=su",
		"<34>1 - - su 7 - - x":                                      "app=su|pid=7",
		"Oct 10 13:55:36":                                           "",
		"web1 sshd[7]: x":                                           "",
	})
}

// Whatever the bytes, each field leads back to a part of the line.
func FuzzFormats(f *testing.F) {
	f.Add(`::1 - "" [t] "GET /\x22 HTTP/1.1" 200 1 "" "a`)
	f.Add("\x1b[1ma\x1b[m=\"\\n\" b c=")
	f.Add(`<1>1 - h a 1 - [a b="]"] message repeated 2 times: [ x]`)
	f.Add("Oct 10 13:55:36 h a[1]: message repeated 2 times: []")
	f.Fuzz(func(t *testing.T, line string) {
		for _, format := range []string{FormatAccess, FormatLogfmt, FormatSyslog, formatCRI} {
			rec := recordOf(format, line)
			for _, field := range rec.FormatFields() {
				at := field.ToSource(field.All())
				if at.Start < 0 || at.Start > at.End || at.End > len(line) || !field.Decoded() && line[at.Start:at.End] != string(field.Data) {
					t.Fatalf("%s: %s is %q at %v", format, field.Name, field.Data, at)
				}
			}
			if rec.Repeats() < 1 || rec.Repeats() > 1 && rec.BeforeRepeat(&rec.Line) == nil {
				t.Fatalf("it stands for %d", rec.Repeats())
			}
		}
	})
}

// No text that a server has escaped changes who asked, or what the answer was.
func FuzzAClientCannotForgeFields(f *testing.F) {
	f.Add(`x - y [t] "GET /" 500 1`, `GET /" 500 1 "\`)
	f.Add("", "")
	f.Fuzz(func(t *testing.T, user, request string) {
		escape := strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", `\n`, "\x1b", `\x1b`).Replace
		user = escape(user)
		if user == "" {
			user = `""`
		}
		for _, vhost := range []string{"", "example.com:80 "} {
			line := fmt.Sprintf(`%s192.0.2.1 - %s [10/Oct/2025:13:55:36 -0700] "%s" 401 7 "%[3]s" "%[3]s"`, vhost, user, escape(request))
			rec := recordOf(FormatAccess, line)
			client, status := rec.FormatField("client"), rec.FormatField("status")
			if client == nil || string(client.Data) != "192.0.2.1" || string(status.Data) != "401" {
				t.Fatalf("%s gives %s", line, fieldsOf(FormatAccess, line))
			}
		}
	})
}
