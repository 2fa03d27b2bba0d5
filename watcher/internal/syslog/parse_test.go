package syslog

import (
	"bytes"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/leodido/go-syslog/v4/rfc5424"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

const bsd, ietf = "<13>Jan  5 09:00:00 ", "<14>1 2026-01-05T09:00:00Z "

// syslogCases holds a message, its header and its text.
var syslogCases = [][3]string{
	{bsd + "web1 sshd[7]: caf\xe9\x01 a\nb", "<host:web1> <app:sshd>[<pid:7>]: ", "caf\xe9\x01 a\nb"},
	{bsd + "cron: local", "<app:cron>: ", "local"},
	{bsd + "web1 ERROR with no tag", "<host:web1> ", "ERROR with no tag"},
	{bsd + "fw1 %ASA-4-106023: Deny tcp", "<host:fw1> <app:%ASA-4-106023>: ", "Deny tcp"},
	{bsd + "web1 panic: nil map", "<host:web1> <app:panic>: ", "nil map"},
	{bsd + `gw {"level":"error"}`, "<host:gw> ", `{"level":"error"}`},
	{bsd + `Gateway {"level": "error"}`, "<host:Gateway> ", `{"level": "error"}`},
	{bsd + `{"level": "error", "a": 1}`, "", `{"level": "error", "a": 1}`},
	{bsd + `gw app:{"a":1}`, "<host:gw> <app:app>:", `{"a":1}`},
	{bsd + "Failed password for root", "", "Failed password for root"},
	{bsd + "Router kernel: up", "<host:Router> <app:kernel>: ", "up"},
	{bsd + "404 not found", "", "404 not found"},
	{bsd + "alone", "", "alone"},
	{bsd + "2001:db8::1 (sd-pam)[9]: x", "<host:2001:db8::1> <app:(sd-pam)>[<pid:9>]: ", "x"},
	{bsd + "web1 https://example.com/ is down", "<host:web1> ", "https://example.com/ is down"},
	{bsd + "ids CEF:0|Vendor|Product", "<host:ids> ", "CEF:0|Vendor|Product"},
	{bsd + "user=root action:deny", "", "user=root action:deny"},
	{"<13>2026-01-05T09:30:00.123456+01:00 web1 postfix/smtpd[9]: relayed", "<host:web1> <app:postfix/smtpd>[<pid:9>]: ", "relayed"},
	{"<166>Jan 05 2026 09:00:00 fw1 : %ASA-6-302013: Built", "<host:fw1> ", ": %ASA-6-302013: Built"},
	{"<166>Jan 05 2026 09:00:00: %ASA-6-302013: Built", "<app:%ASA-6-302013>: ", "Built"},
	{"<181> Sep 8 18:11:57 ise-1 CISE_Failed_Attempts 1 0", "<host:ise-1> ", "CISE_Failed_Attempts 1 0"},
	{"<190>589: Feb  8 18:55:31.306: %SEC-6-X: denied", "", "589: Feb  8 18:55:31.306: %SEC-6-X: denied"},
	{"<13>HIT  5 09:00:00 web1 a: b", "", "HIT  5 09:00:00 web1 a: b"},
	{"<13>2026-01-HIT web1 a: b", "", "2026-01-HIT web1 a: b"},
	{"<11>no header at all", "", "no header at all"},
	{"<11>1 of 2 disks has failed today", "", "1 of 2 disks has failed today"},
	{"<999>not syslog", "", "<999>not syslog"},

	{ietf + `fw flow - DENY [x@1 src="203.0.113.9"]`, `<host:fw> <msgid:DENY> [x@1 src="<x@1.src:203.0.113.9>"] <app:flow>: `, ""},
	{ietf + "web1 sshd 7 - - \uFEFFé\xff", "<host:web1> <app:sshd>[<pid:7>]: ", "é\xff"},
	{ietf + `- - - - [a p="C:\temp \"x\" \] \\" e=""][b] text`, `[a p="<a.p:C:\temp "x" ] \>" e=""] [b] `, "text"},
	{ietf + `- - - - [a ip="1" ip="2"][a ip="3"] text`, `[a ip="<a.ip:1>" ip="<a.ip:2>"] [a ip="<a.ip:3>"] `, "text"},
	{ietf + `- - - - [a p="C:\temp\"] text`, `[a p="<a.p:C:\temp\>"] `, "text"},
	{ietf + `- - - - [a p="say "hi" x[0]" n=5 ] text`, `[a p="<a.p:say "hi" x[0]>" n="<a.n:5>"] `, "text"},
	{ietf + `- - - - [a p="` + strings.Repeat("x", 9000) + `"] text`, `[a p="<a.p:` + strings.Repeat("x", 9000) + `>"] `, "text"},
	{ietf + `h a - - [a p="never closed`, "<host:h> <app:a>: ", `[a p="never closed`},
	{ietf + `h a - - [action:"Drop"; src:"192.0.2.1"]`, "<host:h> <app:a>: ", `[action:"Drop"; src:"192.0.2.1"]`},
	{ietf + `h a - - {"no":"structured data"}`, "<host:h> <app:a>: ", `{"no":"structured data"}`},
	{"<14>1 2026-01-05T09:00:00.123456789+0100 h a - - - text", "<host:h> <app:a>: ", "text"},
	{"<14>1 2026-HIT h a - - - text", "2026-HIT <host:h> <app:a>: ", "text"},
}

func TestSyslogMessagesAreSplitIntoHeaderAndText(t *testing.T) {
	for _, c := range syslogCases {
		m := parseSyslog([]byte(c[0]))
		if header := sourcetest.MarkFields(m.header); header != c[1] || string(m.text) != c[2] {
			t.Errorf("%.200q\n got %.200q %.200q\nwant %.200q %.200q", c[0], header, m.text, c[1], c[2])
		}
	}
}

func TestAMessageKeepsTheStampOfItsHeader(t *testing.T) {
	for raw, want := range map[string]string{
		bsd + "web1 a: b":       "Jan  5 09:00:00",
		ietf + "h a - - - text": "2026-01-05T09:00:00Z",
		"<166> Jan 05 2026 09:00:00: %ASA-6-302013: Built": "Jan 05 2026 09:00:00",
		"<14>1 - h a - - - text":                           "",
		"<11>no header at all":                             "",
	} {
		if got := parseSyslog([]byte(raw)).stamp; got != want {
			t.Errorf("%q: got %q, want %q", raw, got, want)
		}
	}
}

func addSyslogSeeds(f *testing.F) {
	for _, c := range syslogCases {
		f.Add([]byte(c[0]))
	}
}

func FuzzNoWordOfASyslogMessageIsLost(f *testing.F) {
	addSyslogSeeds(f)
	word := regexp.MustCompile(`[A-Za-z]{4,}`) // A timestamp has none so long.
	f.Fuzz(func(t *testing.T, raw []byte) {
		m := parseSyslog(raw)
		if !bytes.HasSuffix(raw, m.text) {
			t.Errorf("%q is not the end of %q", m.text, raw)
		}
		searched := sourcetest.MarkFields(m.header) + string(m.text)
		for _, w := range word.FindAll(raw, -1) {
			if !strings.Contains(searched, string(w)) {
				t.Errorf("%q is not in %q", w, searched)
			}
		}
	})
}

func FuzzValidRFC5424IsReadAsByAStrictParser(f *testing.F) {
	addSyslogSeeds(f)
	for priority := range 192 {
		f.Add(fmt.Appendf(nil, `<%d>1 - h a 1 m [x a="b\\" c="\"d\]"] text`, priority))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		parsed, err := rfc5424.NewMachine().Parse(raw)
		strict, ok := parsed.(*rfc5424.SyslogMessage)
		if err != nil || !ok || strict.Version != 1 {
			return
		}
		want := map[string]string{"facility": *strict.FacilityLevel(), "severity": feed.SeverityName(int(*strict.Severity))}
		for name, value := range map[string]*string{"host": strict.Hostname, "app": strict.Appname, "pid": strict.ProcID, "msgid": strict.MsgID} {
			if value != nil && strings.ContainsAny(*value, `{"`) {
				return // This is more likely to be JSON after a header that is cut short.
			}
			if value != nil {
				want[name] = *value
			}
		}
		if strict.StructuredData != nil {
			for id, params := range *strict.StructuredData {
				for name, value := range params {
					want[id+"."+name] = value
				}
			}
		}
		text := ""
		if strict.Message != nil {
			text = strings.TrimPrefix(*strict.Message, "\uFEFF")
		}
		m := parseSyslog(raw)
		for name, value := range m.fields {
			if strings.HasSuffix(value, "\n"+want[name]) {
				want[name] = value // Of a name that is given twice, the strict parser keeps the last value.
			}
		}
		isEmpty := func(_, value string) bool { return value == "" }
		maps.DeleteFunc(want, isEmpty)
		maps.DeleteFunc(m.fields, isEmpty)
		if !maps.Equal(m.fields, want) || string(m.text) != text {
			t.Errorf("%q\n got %q %q\nwant %q %q", raw, m.fields, m.text, want, text)
		}
	})
}

// syslogFrames returns the messages of a stream that arrives in reads of one size.
func syslogFrames(stream []byte, size int) (messages []string) {
	var frames frameSplitter
	message := ""
	for data := range slices.Chunk(stream, size) {
		frames.write(data)
		for text, complete := frames.next(); text != nil; text, complete = frames.next() {
			message += string(text)
			if complete {
				messages = append(messages, message)
				message = ""
			}
		}
	}
	return append(messages, message+string(frames.pending))
}

const bothFramings = "<1>a\n6 <1>b\nc404 not found\n<1>d\x0012345678901 <1>e\n0 <1>f\n99 <1>cut"

func TestBothSyslogFramingsOnOneConnection(t *testing.T) {
	want := []string{"<1>a\n", "<1>b\nc", "404 not found\n", "<1>d\x00", "12345678901 <1>e\n", "0 <1>f\n", "<1>cut"}
	for size := 1; size <= len(bothFramings); size++ {
		if got := syslogFrames([]byte(bothFramings), size); !slices.Equal(got, want) {
			t.Errorf("in reads of %d bytes: got %q", size, got)
		}
	}
}

func FuzzSyslogFramesDoNotDependOnTheReads(f *testing.F) {
	f.Add([]byte(bothFramings), uint8(2))
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		got, want := syslogFrames(stream, int(size)+1), syslogFrames(stream, len(stream)+1)
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
