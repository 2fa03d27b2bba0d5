package pager

import (
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func pagerDutyStandIn(r testenv.Request, body gjson.Result) (string, bool) {
	text, key := body.Get("payload.summary").Str, body.Get("dedup_key").Str
	return text, len(text) <= 1024 && len(r.Body) <= 512_000 && key != "" && len(key) <= 255 && body.Get("routing_key").Str == "R0UTING" &&
		(body.Get("event_action").Str == "resolve" || body.Get("payload.source").Str != "" && body.Get("payload.severity").Str != "")
}

func servePagerDuty(t *testing.T) (*testenv.Receiver, sinktest.SendFunc) {
	cfg := sinktest.Webhook("")
	cfg.Format = configs.FormatPagerDuty
	cfg.RoutingKey = "R0UTING"
	return sinktest.Serve(t, New, cfg, pagerDutyStandIn)
}

func TestPagerDutyShowsLogTextAsTextWithinItsLimits(t *testing.T) {
	_, send := servePagerDuty(t)
	sinktest.CheckLogTextIsShownAsText(t, send)
	for _, filler := range sinktest.Fillers() {
		shown := sinktest.SendHugeEvents(send, filler)
		if filler == "x" {
			sinktest.MustShow(t, shown, "NEEDLE")
		}
	}
}

func TestAReplyAboutTheSinkIsNotBlamedOnTheEvent(t *testing.T) {
	sinktest.CheckReplies(t, New, []sinktest.ReplyCase{
		{Format: "pagerduty", Status: 400, Body: "Invalid routing key", Want: post.SinkIsWrong},
		{Format: "pagerduty", Status: 400, Body: `{"errors":["Length of 'routing_key' is incorrect (should be 32 characters)"]}`, Want: post.SinkIsWrong},
		{Format: "pagerduty", Status: 400, Body: `{"errors":["'payload.summary' is missing or blank"]}`, Want: post.EventIsWrong},
		{Format: "pagerduty", Status: 400, Body: `cannot take {"routing_key":"0"}`, Want: post.EventIsWrong},

		{Format: "alertmanager", Status: 400, Body: `"start time must be before end time"`, Want: post.EventIsWrong},
		{Format: "alertmanager", Status: 400, Body: "Client sent an HTTP request to an HTTPS server.", Want: post.SinkIsWrong},
	})
}

func TestPagerDutyResolvesWhatItTriggered(t *testing.T) {
	r, send := servePagerDuty(t)
	for _, e := range []*event.Event{sinktest.Silence(event.KindAbsent, "db"), sinktest.Silence(event.KindAbsent, "web"), sinktest.Silence(event.KindRecovered, "db")} {
		send(e)
	}
	field := func(i int, name string) string { return gjson.Get(r.Requests()[i].Body, name).Str }
	if field(0, "dedup_key") != field(2, "dedup_key") || field(0, "dedup_key") == field(1, "dedup_key") || field(0, "event_action")+field(2, "event_action") != "triggerresolve" {
		t.Errorf("got %+v", r.Requests())
	}
	if shown, count := send(append(slices.Repeat([]*event.Event{sinktest.Event("a")}, 50), sinktest.Silence(event.KindAbsent, "db"))...); count != 50 || !strings.Contains(shown, "50 events") {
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
	server := start()
	cfg := sinktest.Webhook("http://" + address)
	cfg.Format = configs.FormatAlertmanager
	hit := sinktest.Event("\"<!channel>\"\n")
	hit.Time = time.Now()
	hit.Labels = map[string]string{"1 odd-name": "x"}
	receipt, err := sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(hit, sinktest.Silence(event.KindAbsent, "db"), sinktest.Silence(event.KindAbsent, "web")))
	testenv.Check(t, err)
	expect("backup/db/ backup/web/ ssh-guessing//\"<!channel>\"\n")

	// A group keeps its own alert, also where its name is one of the alert's.
	var groups []*event.Event
	for _, severity := range []string{"high", "low"} {
		e := sinktest.Event(severity)
		e.Time = time.Now()
		e.Group = map[string]string{"severity": severity}
		groups = append(groups, e)
	}
	_, err = sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(groups...))
	testenv.Check(t, err)
	sinktest.MustShow(t, active(), "ssh-guessing//high", "ssh-guessing//low")

	// Both sides restart. Alertmanager forgets, and the sink reminds it.
	server.Kill()
	start()
	s := sinktest.Open(t, New, cfg)
	s.(sink.Resumer).Resume(receipt.Memo)
	_, err = s.(sink.Refresher).Refresh(t.Context(), func(string) bool { return true })
	testenv.Check(t, err)
	expect("backup/db/ backup/web/")
	_, err = s.Send(t.Context(), sinktest.Encode(sinktest.Silence(event.KindRecovered, "db")))
	testenv.Check(t, err)
	expect("backup/web/")
	receipt, err = s.(sink.Refresher).Refresh(t.Context(), func(string) bool { return false })
	if err != nil || string(receipt.Memo) != "{}" {
		t.Errorf("with its rule gone, it still keeps %s, %v", receipt.Memo, err)
	}
}

func TestTheSummaryOfATraceStartsWithItsError(t *testing.T) {
	const want = `auth.log: KeyError: 'id'\x07 | at inner (b.py:2) | at outer (a.py:1)`
	_, send := servePagerDuty(t)
	shown, _ := send(sinktest.Crash())
	sinktest.MustShow(t, shown, want)
	sinktest.MustShow(t, newAlert(sinktest.Crash()).Annotations["summary"], want)
}
