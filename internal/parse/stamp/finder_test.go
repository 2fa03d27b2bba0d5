package stamp

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/corpus"
	"github.com/logkarp/logkarp/watcher/record"
)

// These are what the tables expect. Berlin is an hour ahead of UTC in January.
const (
	utc       = "2026-01-05T09:30:00Z"
	utcMilli  = "2026-01-05T09:30:00.123Z"
	berlin    = "2026-01-05T08:30:00Z"
	milli     = "2026-01-05T08:30:00.123Z"
	micro     = "2026-01-05T08:30:00.123456Z"
	none      = "none"
	ambiguous = "ambiguous"
	misfit    = "misfit"
)

func newFinder(t testing.TB, settings record.TimeSettings) *Finder {
	t.Helper()
	if settings.Zone == "" {
		settings.Zone = "Europe/Berlin"
	}
	f, err := NewFinder(settings)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// describe gives the instant of a stamp as of June 2026, or else the outcome.
func describe(s Stamp, outcome Outcome) string {
	if outcome != Found {
		return map[Outcome]string{None: none, Ambiguous: ambiguous, Misfit: misfit}[outcome]
	}
	return s.Resolve(time.Time{}, time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)).Format(time.RFC3339Nano)
}

// knownForms lists lines by what they give with no setup.
var knownForms = map[string][]string{
	utc: {
		"2026-01-05T09:30:00Z x", "2026-01-05t09:30:00z", "2026-01-05T10:30:00+01:00 web1 sshd[7]: x", "2026-01-05T10:30:00+0100",
		"2026-01-05 10:30:00+01 x", "2026-01-05 04:30:00 -0500 x", "2026-01-05 12:30:00 +03 [7] LOG:  x", "2026-01-05T15:15:00+05:45",
		"2026-01-05 09:30:00 UTC [7] LOG:  x", "2026-01-05 04:30:00 EST [7]", "2026-01-05 11:30:00 CEST x", "20260105T093000Z x",
		"2026-01-05 09:30:00 UTC:10.0.0.1(5432):app@db:[7]:ERROR:  x", "2026-01-05 10:30:00 +0100 CET m=+0.1",
		"Mon Jan  5 09:30:00 UTC 2026 x", "Mon Jan  5 01:30:00 AM PST 2026", "Mon 05 Jan 2026 09:30:00 AM UTC", "Mon Jan 5 10:30:00 2026 +0100",
		"Mon, 05 Jan 2026 09:30:00 GMT express deprecated", "Mon Jan 05 2026 11:30:00 GMT+0200 (Eastern European Standard Time)",
		"Mon 2026-01-05 09:30:00 UTC web1 x", "[05-Jan-2026 09:30:00 UTC] PHP Fatal error", "[05-Jan-2026 04:30:00 America/New_York] PHP",
		"<34>1 2026-01-05T09:30:00Z web1 su - - - x", "123: *Jan  5 09:30:00 UTC: %SYS-5-CONFIG_I: x", "2026-01-05 11:30:00 UTC+2 x",
		"1767605400 x", "[1767605400] SERVICE ALERT", "1767605400,a,b",
		`192.0.2.1 - - [05/Jan/2026:09:30:00 +0000] "GET /[01/Jan/2031:00:00:00 +0000] HTTP/1.1" 200 1 "-" "[01/Jan/2031:00:00:00 +0000] "`,
		`192.0.2.1 - [01/Jan/2031:00:00:00 +0000] [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 401 1`,
		`192.0.2.1 - x [01/Jan/2031:00:00:00 +0000] \"GET [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 401 1`,
		`::1 - 2031-01-01T00:00:00Z [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 401 1`,
		`2001:db8:1:2:3:4:5:6 - time=1924992000 [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 401 1`,
		`example.org:443 fe80::abcd:beef:cafe:face - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`2001:db8:10:20:30:4:5:6 - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`2001:db8::10:20:30 - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`10:20:30:4:5:6:7:8 - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`1-2-30-40.dsl.example.net - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`10.1.20.30 - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`192.0.2.1 - - [05/Jan/2026:09:30:00 +0000] "" [01/Jan/2031:00:00:00 +0000] "x"`, "# Time: 2026-01-05T09:30:00Z",
		`localhost - "" [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 401 1`,
		`192.0.2.1, 198.51.100.7 - a b c d [2026-01-05T09:30:00+00:00] "GET / HTTP/1.1" 200 1`,
		`"192.0.2.1" - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`web-1  | 192.0.2.1 - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 1`,
		`192.0.2.1 [05/Jan/2026:09:30:00 +0000] TCP 200 1 2`, `https 2026-01-05T09:30:00.000000Z app/lb/1 192.0.2.1:1`,
		`{"msg":"at 2031-01-01T00:00:00Z \"time\":1924992000 \\","time":"2026-01-05T09:30:00Z"}`,
		`{"user":{"time":"2031-01-01T00:00:00Z"},"date":"2031-01-01 00:00:00","ts":1767605400}`,
		`{"items":[{"time":1924992000}],"meta":{"timestamp":"2026-01-05T09:30:00Z"}}`,
		`{"time":0.25,"@timestamp": "2026-01-05T09:30:00Z"}`, `{"t":{"$date":"2026-01-05T09:30:00.000+00:00"},"s":"I"}`,
		`{"@t":"2026-01-05T10:30:00\u002B01:00"}`, `{"time_local":"05\/Jan\/2026:09:30:00 +0000"}`, `{"ts":1.7676054e+09}`,
		`{"__REALTIME_TIMESTAMP":"1767605400000000"}`, `{"StartUTC":"2026-01-05T09:30:00Z","cut":"sho`, `web-1 | {"eventTime":"2026-01-05T09:30:00Z"}`,
		`{"instant":{"epochSecond":1767605400,"nanoOfSecond":0}}`,
		`time="2026-01-05T09:30:00Z" level=info`, `level=info msg="a time=1924992000" ts=2026-01-05T09:30:00Z`, `logger=x t=2026-01-05T09:30:00+0000`,
	},
	utcMilli: {
		"1767605400.123    45 192.0.2.1 TCP_MISS/200", "1767605400123 x", `{"level":30,"time":1767605400123}`, `{"ts":1767605400.123}`,
		`{"timestamp":1767605400123000000}`, "type=SYSCALL msg=audit(1767605400.123:45): arch=c000003e",
		"node=web1 type=AVC msg=audit(1767605400.123:45): x", "[2026-01-05T09:30:00.123+0000][info][gc] x",
	},
	berlin: {
		"2026-01-05 09:30:00 INFO x", "2026-01-05_09:30:00 x", "2026.01.05 09:30:00", "2026-1-5 9:30:00 x", "2026-01-05 09:30 x", "2026-01-05  9:30:00 0 [Note] x",
		"2026/01/05 09:30:00 [error] 7#7: x", "myapp: 2026/01/05 09:30:00 x", "[GIN] 2026/01/05 - 09:30:00 | 200", "2026-Jan-05 09:30:00 x",
		"[2026-01-05 09:30:00] local.ERROR: x", "ERROR 2026-01-05 09:30:00 x", "[INFO] [main] 2026-01-05 09:30:00 x", "WARN  [Service Thread] 2026-01-05 09:30:00 x", "ERROR:root:2026-01-05 09:30:00 x", "db | 2026-01-05 09:30:00 x",
		"root - ERROR - 2026-01-05 09:30:00 - x", "web app 2026-01-05 09:30:00 ERROR x", `"7","2026-01-05 09:30:00","x"`, "2026-01-05\t09:30:00\tx",
		"2026-01-05 09:30:00 - x", "2026-01-05 09:30:00 -1234 x", "2026-01-05 09:30:00 GET /", "2026-01-05 09:30:00 Zone changed", "\uFEFF2026-01-05 09:30:00",
		"app.log.2031-01-01_00:00:00 2026-01-05 09:30:00 x", "2026-01-05 09:30:00 x\n2031-01-01 00:00:00", "20260105093000 x",
		"\x1b[2m2026-01-05\x1b[0m \x1b[32m09:30:00\x1b[0m x", "\x1b[31mERRO\x1b[0m[2026-01-05T09:30:00] x",
		"Jan  5 09:30:00 web1 sshd[7]: expires 2031-01-01 00:00:00", "Jan 05 09:30:00 EST sshd: x", "Jan  5 09:30:00 pm-1 x", "Jan  5 09:30:00 pm sshd[7]: x",
		"Jan  5 09:30:00 2001:db8::1 sshd[7]: x", "Jan  5 09:30:00 1234 sshd[7]: x", "Jan  5 09:30:00 2031-01-01 x",
		"Jan 05 2026 09:30:00 fw1 : x", "Jan  5 09:30:00 2026 web1 x", "<13>Jan  5 09:30:00 web1 x", "[Mon Jan 05 09:30:00 2026] [error] x",
		"Jan 05, 2026 9:30:00 AM org.example.Main run", "Jan 05, 2026 9:30:00\u202FAM org", "January 5, 2026 at 9:30 AM", "[05/Jan/2026 09:30:00] \"GET /\"",
		`date=2026-01-05 time=09:30:00 devname="fw"`, `{"asctime": "2026-01-05 09:30:00"}`,
	},
	milli: {
		"2026-01-05 09:30:00,123 INFO", "1:M 05 Jan 2026 09:30:00.123 * Ready", "05-Jan-2026 09:30:00.123 SEVERE [main]", "[7] 05 Jan 09:30:00.123 # x",
		"20260105-09:30:00:123|x", "  1234:20260105:093000.123 x", "192.0.2.1:3331 [05/Jan/2026:09:30:00.123] fe be/s1", "Jan  5 09:30:00.123 web1 x",
	},
	micro: {
		"[Mon Jan 05 09:30:00.123456 2026] [core:error]", "E0105 09:30:00.123456       1 main.go:7] x", "I20260105 09:30:00.123456 7 a.cc:1] x",
		"E, [2026-01-05T09:30:00.123456 #7] ERROR -- : x", "2026-01-05-09.30.00.123456 x",
	},
	"2026-01-05T20:30:00Z": {"Jan 05, 2026 9:30:00 PM org", "2026-01-05 09:30:00 pm x", "Mon Jan  5 09:30:00 PM CET 2026"},
	"2026-01-04T23:30:00Z": {"Jan 05, 2026 12:30:00 AM org"},
	ambiguous: {
		"03/04/2026 09:30:00 x", "25/12/2026 09:30:00 x", "[3/4/2026, 9:30:00 AM] x", "05.01.2026 09:30:00 x", "17/06/09 20:10:40 INFO x", "081109 203615 148 INFO",
		"03-17 16:13:38.811 x", "05-Jan-26 09:30:00 x", "03/04/2026 09:30:00 2031-01-01 00:00:00", "2026-01-05 09:30:00 CST [7]", "01/05/2026-09:30:00.123456 [**]",
		`{"time":"03/04/2026 09:30:00","date":"2031-01-01 00:00:00"}`, "type=SYSCALL msg=audit(01/05/2026 09:30:00.123:45) : x", "ERROR 03/04/2026 09:30:00",
	},
	none: {
		"", " ", "x", "certificate expires 2031-01-01 00:00:00", "ERROR: expires 2031-01-01 00:00:00", "Expires: Wed, 01 Jan 2031 00:00:00 GMT",
		"notAfter=Jan  1 00:00:00 2031 GMT", "x\n2026-01-05 09:30:00", "order 1767605400 failed", "4155551234 called", "1767605400123456789 x", "1767605400abc",
		"09:30:00.123 [main] 2031-01-01 00:00:00", "2026-01-05 a.b 2031-01-01 00:00:00", "2026-02-30 09:30:00 2031-01-01 00:00:00", "2026-01-05 24:00:00",
		"1969-12-31 23:59:59", "2201-01-01 00:00:00", "0001-01-01T00:00:00Z", "[Mon Jan 05 09:30:00 1901]", "[  12.345678] eth0: up", "May 5 users failed",
		`192.0.2.1 "GET /?at= 2031-01-01 00:00:00"`, "GET /a 2031-01-01 00:00:00 ERROR", "\tat org.example.Main.run(Main.java:7)", "1.2.3 released", "10/20 done",
		`{"msg":"2031-01-01T00:00:00Z","id":1767605400}`, `{"time":12}`, `level=info expires=2031-01-01T00:00:00Z`, `user set time=2031-01-01T00:00:00Z`,
		`{"time":"09:30:00","request":{"time":"2031-01-01T00:00:00Z"}}`, `{"msg":"new user","user":{"created":"2031-01-01T00:00:00Z"}}`,
		"java.text.ParseException: 2031-01-01 00:00:00", "valid_until: 2031-01-01 00:00:00", "lease 2031/01/01 00:00:00", "срок действия 2031-01-01 00:00:00",
	},
}

func TestKnownFormsAreReadWithNoSetup(t *testing.T) {
	f := newFinder(t, record.TimeSettings{})
	for want, lines := range knownForms {
		for _, line := range lines {
			if got := describe(f.Find([]byte(line), "")); got != want {
				t.Errorf("%q gives %s, want %s", line, got, want)
			}
		}
	}
}

func TestALineThatIsCutShortGivesItsOwnDayOrNoStamp(t *testing.T) {
	finders := []*Finder{
		newFinder(t, record.TimeSettings{}),
		newFinder(t, record.TimeSettings{Field: "time"}),
		newFinder(t, record.TimeSettings{Format: "%b %d %T %z"}),
	}
	for _, line := range slices.Concat(knownForms[utcMilli], knownForms[milli], knownForms[micro], slices.Collect(maps.Values(commonLines))) {
		for cut := range len(line) {
			for _, f := range finders {
				s, outcome := f.Find([]byte(line[:cut]), "")
				if got := describe(s, outcome); outcome == Found && !strings.HasPrefix(got, "2026-01-05") {
					t.Errorf("%q gives %s", line[:cut], got)
				}
			}
		}
	}
}

func TestSettingsAndSuppliedStamps(t *testing.T) {
	const german = "%d.%m.%Y %H:%M:%S"
	for _, c := range []struct{ format, field, zone, line, supplied, want string }{
		{format: german, line: "05.01.2026 09:30:00 x", want: berlin},
		{format: german, line: "web1 said [5.1.2026  9:30:00,123] x", want: milli},
		{format: german, line: `{"due":"01.01.2031 00:00:00","time":"05.01.2026 09:30:00"}`, want: berlin},
		{format: german, line: "31.04.2026 09:30:00 01.01.2031 00:00:00", want: misfit},
		{format: german, line: "105.01.2026 09:30:00", want: misfit},
		{format: german, line: "05.01.26 09:30:00", want: misfit},
		{format: german, line: strings.Repeat("x", 300) + " 05.01.2026 09:30:00", want: misfit},
		{format: german, line: utc, want: misfit},
		{format: "%y%m%d %H%M%S", line: "260105 093000 148 INFO", want: berlin},
		{format: "%m-%d %T.%f", line: "01-05 09:30:00.123456000 7", want: micro},
		{format: "%m-%d %T", line: "02-29 09:30:00", want: "2024-02-29T08:30:00Z"},
		{format: "%m/%d/%Y, %I:%M:%S %p", line: "1/5/2026, 9:30:00 PM x", want: "2026-01-05T20:30:00Z"},
		{format: "[%d/%b/%Y:%T %z]", line: "a - - [05/Jan/2026:04:30:00 -0500] x", want: utc},
		{format: "%A %B %e %T %Z", line: "Monday January  5 09:30:00 UTC x", want: utc},
		{format: "%F %T %Z", line: "2026-01-05 09:30:00 CST", want: ambiguous},
		{format: "%F %T", line: "2026-01-05 09:30:00 CST", want: berlin},
		{format: "%Y.%j %R", line: "2026.005 09:30", want: berlin},
		{format: "%Y年%m月%d日 %T", line: "2026年1月5日 09:30:00", want: berlin},
		{format: "unix", line: "- 7 1767605400.123 x", want: utcMilli},
		{format: "unix", line: "999999999 x", want: "2001-09-09T01:46:39Z"},
		{format: "%s.%f", line: "1767605400.123", want: utcMilli},
		{format: "none", line: utc, supplied: utc, want: none},

		{field: "at", line: `{"time":1924992000,"at":1767605400}`, want: utc},
		{field: "at", line: "{\n \"at\": 1767605400\n}", want: misfit},
		{field: "a.@at", line: `{"a":{"@at":"2026-01-05 09:30:00"}}`, want: berlin},
		{field: "a.b.c", line: `{"a":{"b.c":1767605400}}`, want: utc},
		{field: "a.b", line: `{"a.b":1767605400}`, want: utc},
		{field: "at", line: `some text m="x at=1924992000" at="2026-01-05 09:30:00"`, want: berlin},
		{field: "at", line: `{"time":1767605400}`, want: misfit},
		{field: "at", line: `{"at":"03/04/2026 09:30:00"}`, want: ambiguous},
		{field: "at", format: german, line: `at=05.01.2026 09:30:00 x=1`, want: berlin},
		{field: "at", format: german, line: `at=never due="01.01.2031 00:00:00"`, want: misfit},

		{zone: "America/Chicago", line: "2026-01-05 03:30:00 CST [7]", want: utc},
		{zone: "Asia/Shanghai", line: "2026-01-05 17:30:00 CST [7]", want: utc},
		{zone: "+05:30", line: "2026-01-05 15:00:00", want: utc},

		{line: "2031-01-01 00:00:00", supplied: utc, want: utc},
		{line: "03/04/2026 09:30:00", supplied: "Jan  5 09:30:00", want: berlin},
		{supplied: "1767605400123000", want: utcMilli},
		{line: utc, supplied: "0001-01-01T00:00:00Z", want: utc},
		{format: german, line: "05.01.2026 09:30:00", supplied: utc, want: berlin},
		{format: german, line: "x", supplied: utc, want: utc},
	} {
		f := newFinder(t, record.TimeSettings{Format: c.format, Field: c.field, Zone: c.zone})
		if got := describe(f.Find([]byte(c.line), c.supplied)); got != c.want {
			t.Errorf("%+v gives %s", c, got)
		}
	}
}

func TestBadSettingsAreExplained(t *testing.T) {
	for settings, want := range map[record.TimeSettings]string{
		{Zone: "Berlin"}:                "is not a zone",
		{Format: "2006-01-02 15:04:05"}: "Go layout",
		{Format: "yyyy-MM-dd HH:mm:ss"}: "no directive",
		{Format: "%F %T %Q"}:            `unknown directive "%Q"`,
		{Format: "%F %T%"}:              "middle of a directive",
		{Format: "%T"}:                  "needs a month",
		{Format: "%F"}:                  "needs an hour",
		{Format: "%Y-%M-%d %H:%M"}:      "%M twice",
		{Format: "%F %I:%M"}:            "needs %p",
		{Format: "%j %T"}:               "needs a year",
		{Format: "%s %T"}:               "other parts",
	} {
		if _, err := NewFinder(settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", settings, err, want)
		}
	}
}

var commonLines = map[string]string{
	"iso":    "2026-01-05T09:30:00.123456+01:00 web1 sshd[7]: Failed password for root from 192.0.2.1",
	"syslog": "Jan  5 09:30:00 web1 sshd[7]: Failed password for root from 192.0.2.1",
	"access": `192.0.2.1 - - [05/Jan/2026:09:30:00 +0000] "GET /index.html HTTP/1.1" 200 512 "-" "curl/8"`,
	"json":   `{"level":"error","time":"2026-01-05T09:30:00Z","msg":"connection refused"}`,
	"logfmt": `level=error ts=2026-01-05T09:30:00Z msg="connection refused"`,
	"none":   "connection to the database was refused after three attempts",
}

func TestCommonFormsNeedNoAllocation(t *testing.T) {
	f := newFinder(t, record.TimeSettings{})
	for name, text := range commonLines {
		line := []byte(text)
		if n := testing.AllocsPerRun(10, func() { f.Find(line, ""); f.Find(line, utc) }); n > 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func BenchmarkFind(b *testing.B) {
	f := newFinder(b, record.TimeSettings{})
	for name, text := range commonLines {
		line := []byte(text)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f.Find(line, "")
			}
		})
	}
}

func TestAllLinesOfARealLogHaveTheSameOutcome(t *testing.T) {
	dir := os.Getenv(corpus.Variable)
	if dir == "" {
		t.Skip(corpus.Variable + " is not set")
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "logs", "*"))
	f := newFinder(t, record.TimeSettings{Zone: "UTC"})
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		first, want := f.Find(text, "")
		t.Log(filepath.Base(path), describe(first, want))
		for line := range bytes.Lines(text) {
			if _, got := f.Find(line, ""); got != want {
				t.Fatalf("%s: %q has outcome %d, and the first line has %d", path, line, got, want)
			}
		}
	}
}

func FuzzAStampIsInRange(f *testing.F) {
	for _, lines := range knownForms {
		f.Add(lines[0], "", "")
		f.Add(lines[len(lines)-1], "%F %T.%f %z", "a.time")
	}
	now := time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, line, format, field string) {
		for _, settings := range []record.TimeSettings{{Zone: "UTC"}, {Zone: "UTC", Format: format}, {Zone: "UTC", Field: field}} {
			finder, err := NewFinder(settings)
			if err != nil {
				continue
			}
			s, outcome := finder.Find([]byte(line), "")
			year := s.Resolve(now, now).Year()
			if outcome == Found && (year < minYear-1 || year > maxYear+1) {
				t.Errorf("%q with %+v is in the year %d", line, settings, year)
			}
		}
	})
}
