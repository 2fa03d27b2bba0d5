package sinks

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func hook(url string) configs.Sink {
	return configs.Sink{Name: "hook", Type: "webhook", Connection: configs.Connection{URL: url}}
}

func TestEachStatusIsClassifiedAndNoSecretIsQuoted(t *testing.T) {
	r := testenv.StartReceiver(t)
	cfg := hook(r.URL + "/services/PATHT0KEN?key=QUERYT0KEN")
	cfg.Headers = map[string]string{"Authorization": "Bearer HEADERT0KEN"}
	sink := open(t, cfg)
	for kind, statuses := range map[FailureKind][]int{
		Transient: {408, 429, 500, 503}, Misconfigured: {301, 307, 401, 403, 404, 405, 410}, Refused: {400, 413, 422}, -1: {200, 202, 204},
	} {
		for _, status := range statuses {
			r.Answer(func(w http.ResponseWriter, _ testenv.Request) int {
				w.Header().Set("Location", "/elsewhere")
				return status
			})
			before := len(r.Requests())
			receipt, err := sink.Send(t.Context(), encode(sample("a"), sample("b")))
			got := FailureKind(-1)
			if failure, ok := errors.AsType[*Failure](err); ok {
				got = failure.Kind
			}
			if got != kind || receipt.Count != 2 || len(r.Requests()) != before+1 || strings.Contains(fmt.Sprint(receipt.Reply, err), "T0KEN") {
				t.Errorf("status %d: got %+v, %v", status, receipt, err)
			}
		}
	}
	r.Close()
	if _, err := sink.Send(t.Context(), encode(sample("a"))); err == nil || strings.Contains(err.Error(), "T0KEN") {
		t.Errorf("with the server gone: %v", err)
	}
}

func TestEveryWayToAskForAWaitIsObeyed(t *testing.T) {
	for _, c := range []struct {
		header, body string
		want         time.Duration
	}{
		{"7", "", 7 * time.Second},
		{"", `{"retry_after": 1.5}`, 1500 * time.Millisecond},
		{"1", `{"parameters": {"retry_after": 9}}`, 9 * time.Second},
		{time.Now().AddDate(1, 0, 0).UTC().Format(http.TimeFormat), "", maxRetryAfter},
		{"NaN", "<html>", 0},
		{"-5", "", 0},
	} {
		if got := retryAfter(http.Header{"Retry-After": {c.header}}, []byte(c.body)); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAHangingReceiverTimesOut(t *testing.T) {
	r := testenv.StartReceiver(t)
	r.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
		<-request.Context().Done()
		return http.StatusOK
	})
	cfg := hook(r.URL)
	cfg.Timeout = 50 * time.Millisecond
	if _, err := open(t, cfg).Send(t.Context(), encode(sample("a"))); err == nil || !strings.Contains(err.Error(), "no answer within 50ms") {
		t.Errorf("got %v", err)
	}
}

func TestAJSONRequestStaysWithinAMebibyteUnlessOneEventIsLarger(t *testing.T) {
	r := testenv.StartReceiver(t)
	sink := open(t, hook(r.URL))
	for size, want := range map[int]int{300 << 10: 3, 2 << 20: 1} {
		receipt, err := sink.Send(t.Context(), encode(slices.Repeat([]*Event{sample(strings.Repeat("x", size))}, 5)...))
		last := r.Requests()[len(r.Requests())-1]
		if err != nil || receipt.Count != want || gjson.Get(last.Body, "events.#").Int() != int64(want) {
			t.Errorf("events of %d bytes: got %d, %v, want %d", size, receipt.Count, err, want)
		}
	}
}

func TestRequestsAreSignedWithOneIDForEveryTry(t *testing.T) {
	r := testenv.StartReceiver(t)
	cfg, key := hook(r.URL), []byte("thirty-two bytes of signing key!")
	cfg.Secret = "whsec_" + base64.StdEncoding.EncodeToString(key)
	other := sample("b")
	other.ID = "another"
	for _, e := range []*Event{sample("a"), sample("a"), other} {
		_, err := open(t, cfg).Send(t.Context(), encode(e))
		testenv.Check(t, err)
	}
	var ids []string
	for _, request := range r.Requests() {
		id, mac := request.Header.Get("webhook-id"), hmac.New(sha256.New, key)
		_, _ = fmt.Fprintf(mac, "%s.%s.%s", id, request.Header.Get("webhook-timestamp"), request.Body)
		if want := "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil)); request.Header.Get("webhook-signature") != want || strings.Contains(id, ".") {
			t.Errorf("headers are %v, want the signature %s", request.Header, want)
		}
		ids = append(ids, id)
	}
	if ids[0] != ids[1] || ids[1] == ids[2] {
		t.Errorf("ids are %v", ids)
	}
}

func TestMutualTLS(t *testing.T) {
	r := testenv.NewReceiver(t)
	cert := testenv.NewCertificate(t, r.Listener.Addr().String())
	r.TLS = cert.Server
	r.StartTLS()
	cfg := hook(r.URL)
	for i, add := range []func(){func() {}, func() { cfg.CAFile = cert.CertFile }, func() { cfg.CertFile, cfg.KeyFile = cert.CertFile, cert.KeyFile }} {
		add()
		if _, err := open(t, cfg).Send(t.Context(), encode(sample("a"))); (err == nil) != (i == 2) {
			t.Errorf("with %+v: %v", cfg.Connection, err)
		}
	}
}

func TestTemplates(t *testing.T) {
	r := testenv.StartReceiver(t)
	for text, want := range map[string]string{
		`{"l": {{json .Line}}, "n": {{json .Offset}}, "ip": {{json .Fields.ip}}}`: `application/json {"l": "a \"b\"\n", "n": 5120, "ip": ""}`,
		`{{json .Matches}}`:             `application/json [{"pattern":"Failed password","start":9,"end":24}]`,
		`{{.Rule}} on {{.Host}}`:        "text/plain; charset=utf-8 ssh-guessing on web1",
		`{"l": "{{.Line}}"}`:            "write {{json .Line}}",
		`{"l": {{json .Lime}}}`:         "can't evaluate field Lime",
		`{"l": {{jsn .Line}}}`:          `function "jsn" not defined`,
		`{"l": {{json .Line}}, "r": 1,`: "not valid JSON",
	} {
		cfg := hook(r.URL)
		cfg.Template = text
		got := fmt.Sprint(Check(cfg))
		if got == "<nil>" {
			_, err := open(t, cfg).Send(t.Context(), encode(sample("a \"b\"\n")))
			testenv.Check(t, err)
			last := r.Requests()[len(r.Requests())-1]
			got = last.Header.Get("Content-Type") + " " + last.Body
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}
