package sinks

import (
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// A service stands in for a real one. It returns the text that a person would
// see, and whether the request keeps the documented limits and can neither ping
// nor format anything.
type service func(r testenv.Request, body gjson.Result) (shown string, ok bool)

func units(text string) int { return len(utf16.Encode([]rune(text))) }

func services() map[string]service {
	return map[string]service{
		"slack": func(_ testenv.Request, body gjson.Result) (string, bool) {
			text, block := body.Get("text").Str, body.Get("blocks.0.text")
			return strings.NewReplacer("&lt;", "<", "&gt;", ">", "&amp;", "&").Replace(text),
				units(text) <= 3000 && !strings.ContainsAny(text, "<>") && body.Get("mrkdwn").Raw == "false" && !body.Get("link_names").Bool() &&
					block.Get("type").Str == "plain_text" && block.Get("text").Str == text
		},
		"discord": func(r testenv.Request, body gjson.Result) (string, bool) {
			text := body.Get("content").Str
			return strings.ReplaceAll(text, "\u200b", ""), units(text) <= 2000 && r.URL.Query().Get("wait") == "true" &&
				body.Get("allowed_mentions.parse").Raw == "[]" && strings.Count(text, "```") == 2 && strings.HasPrefix(text, "```\n") && strings.HasSuffix(text, "\n```")
		},
		"mattermost": func(_ testenv.Request, body gjson.Result) (string, bool) {
			text := body.Get("text").Str
			fenced := strings.Count(text, "```") == 2 && strings.HasPrefix(text, "```\n") && strings.HasSuffix(text, "\n```")
			return strings.ReplaceAll(text, "\u200b", ""), fenced && units(text)+strings.Count(text, "|") <= 4000 && !strings.Contains(text, "<!")
		},
		"teams": func(r testenv.Request, body gjson.Result) (string, bool) {
			text, ok := "", 2*units(r.Body) <= 28_000 && body.Get("type").Str == "message" &&
				body.Get("attachments.0.contentType").Str == "application/vnd.microsoft.card.adaptive"
			for _, block := range body.Get("attachments.0.content.body").Array() {
				text, ok = text+block.Get("inlines.0.text").Str+"\n", ok && block.Get("type").Str == "RichTextBlock"
			}
			return strings.ReplaceAll(text, "\u200b", ""), ok && !strings.Contains(text, "{{")
		},
		"telegram": func(_ testenv.Request, body gjson.Result) (string, bool) {
			text := body.Get("text").Str
			return text, units(text) <= 4096 && body.Get("chat_id").Str == "-42" && !body.Get("parse_mode").Exists() &&
				body.Get("entities").Raw == fmt.Sprintf(`[{"type":"pre","offset":0,"length":%d}]`, units(text))
		},
		"ntfy": func(r testenv.Request, body gjson.Result) (string, bool) {
			text, priority := body.Get("message").Str, body.Get("priority").Int()
			return text, len(text) <= 4096 && len(r.Body) <= 8192 && r.URL.Path == "/" && body.Get("topic").Str == "alerts" &&
				priority >= 1 && priority <= 5 && !body.Get("markdown").Bool()
		},
		"pagerduty": func(r testenv.Request, body gjson.Result) (string, bool) {
			text, key := body.Get("payload.summary").Str, body.Get("dedup_key").Str
			return text, len(text) <= 1024 && len(r.Body) <= 512_000 && key != "" && len(key) <= 255 && body.Get("routing_key").Str == "R0UTING" &&
				(body.Get("event_action").Str == "resolve" || body.Get("payload.source").Str != "" && body.Get("payload.severity").Str != "")
		},
	}
}

// serve returns a function that sends events in a format, and returns what is shown.
func serve(t *testing.T, format string) (*testenv.Receiver, func(...*Event) (string, int)) {
	r, shown := testenv.StartReceiver(t), make(chan string, 1)
	r.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
		text, ok := services()[format](request, gjson.Parse(request.Body))
		if shown <- text; !ok || !gjson.Valid(request.Body) {
			t.Errorf("%s refuses %.3000s", format, request.Body)
		}
		return http.StatusOK
	})
	cfg := hook(r.URL + map[string]string{"ntfy": "/alerts", "telegram": "/bot1/sendMessage?chat_id=-42"}[format])
	if cfg.Format = format; format == "pagerduty" {
		cfg.RoutingKey = "R0UTING"
	}
	sink := open(t, cfg)
	return r, func(events ...*Event) (string, int) {
		t.Helper()
		receipt, err := sink.Send(t.Context(), encode(events...))
		testenv.Check(t, err)
		return <-shown, receipt.Count
	}
}

func mustShow(t *testing.T, shown string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(shown, part) {
			t.Errorf("%q is missing from:\n%s", part, shown)
		}
	}
}

func TestEveryFormatShowsLogTextAsTextWithinItsLimits(t *testing.T) {
	const hostile = "<!channel> @everyone ``` `x` [a](http://b) <http://c|d> \"q\" & {{DATE(0)}} *b* \\"
	for format := range services() {
		t.Run(format, func(t *testing.T) {
			_, send := serve(t, format)
			shown, _ := send(sample("sshd[1]: Failed password " + hostile + "\n[critical] forged"))
			mustShow(t, shown, "warning", "ssh-guessing", "web1", "/var/log/app/auth.log", "Failed password "+hostile)
			if strings.Contains(shown, "\n[critical]") {
				t.Errorf("a log line passes for a heading:\n%s", shown)
			}
			for _, filler := range []string{"x", "<", "`", "😀", "\"", "\n", "\x01", "{", "|"} {
				e := sample(strings.Repeat(filler, 20_000/len(filler)) + "NEEDLE" + strings.Repeat(filler, 15_000))
				e.Matches, e.Host, e.Group = []Match{{Start: 20_000, End: 20_006}}, strings.Repeat(filler, 5000), map[string]string{"g": e.Line[:256]}
				if shown, _ = send(e); format != "pagerduty" || filler == "x" {
					mustShow(t, shown, "NEEDLE")
				}
				send(e, e, e, e, e, e, e, e)
			}
		})
	}
}

func TestABurstBecomesOneDigestThatLeadsWithTheWorst(t *testing.T) {
	burst := slices.Repeat([]*Event{sample("sshd[1]: Failed password")}, 5000)
	worst := sample("the disk is full")
	worst.Rule, worst.Severity, worst.Matches = "disk", "critical", nil
	for format := range services() {
		if format == "pagerduty" {
			continue
		}
		_, send := serve(t, format)
		shown, count := send(append(burst, worst)...)
		mustShow(t, shown, "5001 events\n1 × [critical] disk on web1\n5000 × [warning] ssh-guessing on web1", "the disk is full", "Failed password", " more")
		if count != 5001 {
			t.Errorf("%s took %d events", format, count)
		}
		shown, _ = send(sample("first"), sample("second"), sample("third"))
		mustShow(t, shown, "first", "second", "third")
	}
}

func silence(kind, job string) *Event {
	e := sample("")
	e.Kind, e.Rule, e.Group, e.Time, e.Matches = kind, "backup", map[string]string{"job.name": job}, time.Now(), nil
	return e
}

func TestPagerDutyResolvesWhatItTriggered(t *testing.T) {
	r, send := serve(t, "pagerduty")
	for _, e := range []*Event{silence(KindAbsent, "db"), silence(KindAbsent, "web"), silence(KindRecovered, "db")} {
		send(e)
	}
	field := func(i int, name string) string { return gjson.Get(r.Requests()[i].Body, name).Str }
	if field(0, "dedup_key") != field(2, "dedup_key") || field(0, "dedup_key") == field(1, "dedup_key") || field(0, "event_action")+field(2, "event_action") != "triggerresolve" {
		t.Errorf("got %+v", r.Requests())
	}
	if shown, count := send(append(slices.Repeat([]*Event{sample("a")}, 50), silence(KindAbsent, "db"))...); count != 50 || !strings.Contains(shown, "50 events") {
		t.Errorf("a backlog of one incident took %d events: %s", count, shown)
	}
}

func TestTheRealAlertmanagerFiresAndResolves(t *testing.T) {
	dir, address := t.TempDir(), testenv.FreeAddress(t)
	start := func() *testenv.Process {
		p := testenv.Start(t, exec.Command(testenv.Program(t, "prometheus-alertmanager"), "--cluster.listen-address=", "--web.listen-address="+address,
			"--storage.path="+dir, "--config.file="+testenv.Write(t, dir+"/am.yml", "route: {receiver: none}\nreceivers: [{name: none}]\n")))
		testenv.Listening(t, address)
		return p
	}
	active := func() string {
		response, err := http.Get("http://" + address + "/api/v2/alerts")
		testenv.Check(t, err)
		defer response.Body.Close()
		var body testenv.Buffer
		_, _ = io.Copy(&body, response.Body)
		var alerts []string
		for _, a := range gjson.Parse(body.String()).Array() {
			alerts = append(alerts, a.Get("labels.alertname").Str+"/"+a.Get("labels.job_name").Str+"/"+a.Get("annotations.line").Str)
		}
		slices.Sort(alerts)
		return strings.Join(alerts, " ")
	}
	expect := func(want string) {
		t.Helper()
		if got := active(); got != want {
			t.Fatalf("active alerts are %q, want %q", got, want)
		}
	}
	server, cfg := start(), hook("http://"+address)
	cfg.Format = configs.FormatAlertmanager
	hit := sample("\"<!channel>\"\n")
	hit.Time, hit.Labels = time.Now(), map[string]string{"1 odd-name": "x"}
	receipt, err := open(t, cfg).Send(t.Context(), encode(hit, silence(KindAbsent, "db"), silence(KindAbsent, "web")))
	testenv.Check(t, err)
	expect("backup/db/ backup/web/ ssh-guessing//\"<!channel>\"\n")

	// A group keeps its own alert, also where its name is one of the alert's.
	var groups []*Event
	for _, severity := range []string{"high", "low"} {
		e := sample(severity)
		e.Time = time.Now()
		e.Group = map[string]string{"severity": severity}
		groups = append(groups, e)
	}
	_, err = open(t, cfg).Send(t.Context(), encode(groups...))
	testenv.Check(t, err)
	mustShow(t, active(), "ssh-guessing//high", "ssh-guessing//low")

	// Both sides restart. Alertmanager forgets, and the sink reminds it.
	server.Kill()
	start()
	sink := open(t, cfg)
	sink.(Resumer).Resume(receipt.Memo)
	_, err = sink.(Refresher).Refresh(t.Context(), func(string) bool { return true })
	testenv.Check(t, err)
	expect("backup/db/ backup/web/")
	_, err = sink.Send(t.Context(), encode(silence(KindRecovered, "db")))
	testenv.Check(t, err)
	expect("backup/web/")
	if receipt, err = sink.(Refresher).Refresh(t.Context(), func(string) bool { return false }); err != nil || string(receipt.Memo) != "{}" {
		t.Errorf("with its rule gone, it still keeps %s, %v", receipt.Memo, err)
	}
}
