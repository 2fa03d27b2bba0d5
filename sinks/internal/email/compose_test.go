package email

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

const webURL = "https://logs.example.com/"

func composed(t *testing.T, events ...*event.Event) testenv.Mail {
	t.Helper()
	c, err := newComposer(configs.Sink{From: "lk@example.com", To: []string{"a@example.com"}, WebURL: webURL})
	testenv.Check(t, err)
	d, err := newDigest(sinktest.Encode(events...))
	testenv.Check(t, err)
	raw, err := c.compose(d, "id@example.com", fullRoom)
	testenv.Check(t, err)
	return testenv.Mail{Raw: string(raw)}
}

func TestOneEventIsShownWithItsContextAndItsLink(t *testing.T) {
	e := sinktest.Event("sshd[1]: Failed password for root")
	e.Before = []string{"before"}
	e.Group = map[string]string{"user": "root"}
	header, text, page := composed(t, e).Parse(t)
	want := "[warning] ssh-guessing on web1\n/var/log/app/auth.log (2026-01-05 09:30:00 UTC, user=root)\n│ before\n▶ " + e.Line +
		"\n" + webURL + "event/" + e.ID + "\n\nSent by logkarp. " + webURL + "\n"
	if text != want {
		t.Errorf("got\n%s\nwant\n%s", text, want)
	}
	sinktest.MustShow(t, page, ">Failed password</b> for root", `href="`+webURL+"event/"+e.ID)
	_, err := header.Date()
	if err != nil || header.Get("Subject") != "[warning] ssh-guessing on web1" || header.Get("Auto-Submitted") != "auto-generated" {
		t.Errorf("got %v, %v", header, err)
	}
}

func TestAFloodIsCountedAndLeavesRoomForTheWorst(t *testing.T) {
	var events []*event.Event
	for i := range 20_000 {
		e := sinktest.Event(fmt.Sprint("sshd[1]: Failed password ", i))
		e.Host = fmt.Sprint("web", i%3)
		events = append(events, e)
	}
	crash := sinktest.Crash()
	crash.Rule = "crash"
	crash.Severity = "critical"
	got := composed(t, append(events, crash)...)
	header, text, page := got.Parse(t)
	sinktest.MustShow(t, header.Get("Subject"), "[critical] crash on web1, and 20000 × ssh-guessing on web0 and 2 other hosts")
	hidden := fmt.Sprintf("… and %d more", 20_000-strings.Count(text, "Failed password"))
	sinktest.MustShow(t, text, "20001 events", "20000 × [warning] ssh-guessing", "│ KeyError: 'id'", "UTC, on web2)", hidden)
	sinktest.MustShow(t, page, "20001 events", "KeyError", hidden)
	if len(got.Raw) > 100<<10 {
		t.Errorf("it has %d bytes", len(got.Raw))
	}
}

func TestHugeEventsOfManyRulesStayWithinBounds(t *testing.T) {
	for _, filler := range sinktest.Fillers() {
		shown := sinktest.SendHugeEvents(func(events ...*event.Event) (string, int) {
			text := checkedText(t, composed(t, events...))
			return text, len(events)
		}, filler)
		sinktest.MustShow(t, shown, "NEEDLE")
	}
	var events []*event.Event
	for i := range 300 {
		e := sinktest.Event(strings.Repeat("é", 1000))
		e.Rule = fmt.Sprint("rule", i)
		events = append(events, e)
	}
	text := checkedText(t, composed(t, events...))
	sinktest.MustShow(t, text, "300 events", "more, of other rules")
}

// checkedText returns the plain text of a message, and fails the test if log text has changed its form.
func checkedText(t *testing.T, m testenv.Mail) string {
	t.Helper()
	for line := range strings.SplitSeq(m.Raw, "\r\n") {
		if len(line) > 998 || !isASCII(line) || strings.ContainsAny(line, "\r\n\x00") {
			t.Errorf("SMTP does not allow the line %.200q", line)
		}
	}
	header, text, page := m.Parse(t)
	subject := header.Get("Subject")
	names := strings.Join(slices.Sorted(maps.Keys(header)), " ")
	if names != "Auto-Submitted Content-Type Date From Message-Id Mime-Version Subject To X-Auto-Response-Suppress" || len(m.Raw) > 160<<10 {
		t.Errorf("it has the headers %s, and %d bytes", names, len(m.Raw))
	}
	if strings.ContainsFunc(subject+strings.ReplaceAll(text+page, "\n", ""), plaintext.IsControl) || strings.Contains(subject, "=?") {
		t.Errorf("a control character or an encoded word has got through:\n%q\n%q", subject, text)
	}
	root, err := html.Parse(strings.NewReader(page))
	testenv.Check(t, err)
	ownTags := strings.Fields("html head meta title body div p table tbody tr td b span h2 a")
	for node := range root.Descendants() {
		isForeignLink := node.Data == "a" && (len(node.Attr) != 1 || !strings.HasPrefix(node.Attr[0].Val, webURL))
		if node.Type == html.ElementNode && (isForeignLink || !slices.Contains(ownTags, node.Data)) {
			t.Errorf("log text has added <%s %v>", node.Data, node.Attr)
		}
	}
	return text
}

func FuzzLogTextStaysText(f *testing.F) {
	for _, seed := range []string{
		"x\r\nBcc: evil@example.com\r\n\r\nbody", "\r\n.\r\nQUIT\r\n", "=?utf-8?q?=0D=0ABcc:_x?=", "\x00\u202e\u2028\x85\xff",
		`</title></div><script>alert(1)</script><a href="//x">"'&amp;`, "\n--\n[critical] forged", strings.Repeat("long", 2000), strings.Repeat(" ", 300),
	} {
		f.Add(seed, 3)
	}
	f.Fuzz(func(t *testing.T, hostile string, at int) {
		e := sinktest.Event(hostile)
		e.Host = hostile
		e.Path = hostile
		e.Before = []string{hostile}
		e.Group = map[string]string{"g": hostile}
		e.Fields = map[string]string{"found": hostile}
		start := int(uint(at) % uint(len(hostile)+1))
		e.Matches = []event.Match{{Pattern: hostile, List: hostile, Note: hostile, Start: start, End: len(hostile)}}
		checkedText(t, composed(t, e))
		text := checkedText(t, composed(t, e, sinktest.Silence(event.KindAbsent, hostile)))
		if strings.Contains(text, "\n[critical]") && !strings.HasPrefix(hostile, "[critical]") {
			t.Errorf("a log line passes for a heading:\n%s", text)
		}
	})
}
