package webhook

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

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestEachStatusIsClassifiedAndNoSecretIsQuoted(t *testing.T) {
	r := testenv.StartReceiver(t)
	cfg := sinktest.Webhook(r.URL + "/services/PATHT0KEN?key=QUERYT0KEN")
	cfg.Headers = map[string]string{"Authorization": "Bearer HEADERT0KEN"}
	s := sinktest.Open(t, New, cfg)
	for kind, statuses := range map[sink.FailureKind][]int{
		sink.Transient: {408, 429, 500, 503}, sink.Misconfigured: {301, 307, 401, 403, 404, 405, 410}, sink.Refused: {400, 413, 422}, -1: {200, 202, 204},
	} {
		for _, status := range statuses {
			r.Answer(func(w http.ResponseWriter, _ testenv.Request) int {
				w.Header().Set("Location", "/elsewhere")
				return status
			})
			before := len(r.Requests())
			receipt, err := s.Send(t.Context(), sinktest.Encode(sinktest.Event("a"), sinktest.Event("b")))
			got := sink.FailureKind(-1)
			if failure, ok := errors.AsType[*sink.Failure](err); ok {
				got = failure.Kind
			}
			if got != kind || receipt.Count != 2 || len(r.Requests()) != before+1 || strings.Contains(fmt.Sprint(receipt.Reply, err), "T0KEN") {
				t.Errorf("status %d: got %+v, %v", status, receipt, err)
			}
		}
	}
	r.Close()
	if _, err := s.Send(t.Context(), sinktest.Encode(sinktest.Event("a"))); err == nil || strings.Contains(err.Error(), "T0KEN") {
		t.Errorf("with the server gone: %v", err)
	}
}

func TestAHangingReceiverTimesOut(t *testing.T) {
	r := testenv.StartReceiver(t)
	r.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
		<-request.Context().Done()
		return http.StatusOK
	})
	cfg := sinktest.Webhook(r.URL)
	cfg.Timeout = 50 * time.Millisecond
	if _, err := sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(sinktest.Event("a"))); err == nil || !strings.Contains(err.Error(), "no answer within 50ms") {
		t.Errorf("got %v", err)
	}
}

func TestAJSONRequestStaysWithinAMebibyteUnlessOneEventIsLarger(t *testing.T) {
	r := testenv.StartReceiver(t)
	s := sinktest.Open(t, New, sinktest.Webhook(r.URL))
	for size, want := range map[int]int{300 << 10: 3, 2 << 20: 1} {
		receipt, err := s.Send(t.Context(), sinktest.Encode(slices.Repeat([]*event.Event{sinktest.Event(strings.Repeat("x", size))}, 5)...))
		last := r.Requests()[len(r.Requests())-1]
		if err != nil || receipt.Count != want || gjson.Get(last.Body, "events.#").Int() != int64(want) {
			t.Errorf("events of %d bytes: got %d, %v, want %d", size, receipt.Count, err, want)
		}
	}
}

func TestRequestsAreSignedWithOneIDForEveryTry(t *testing.T) {
	r := testenv.StartReceiver(t)
	cfg, key := sinktest.Webhook(r.URL), []byte("thirty-two bytes of signing key!")
	cfg.Secret = "whsec_" + base64.StdEncoding.EncodeToString(key)
	other := sinktest.Event("b")
	other.ID = "another"
	for _, e := range []*event.Event{sinktest.Event("a"), sinktest.Event("a"), other} {
		_, err := sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(e))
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
	cfg := sinktest.Webhook(r.URL)
	for i, add := range []func(){func() {}, func() { cfg.CAFile = cert.CertFile }, func() { cfg.CertFile, cfg.KeyFile = cert.CertFile, cert.KeyFile }} {
		add()
		if _, err := sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(sinktest.Event("a"))); (err == nil) != (i == 2) {
			t.Errorf("with %+v: %v", cfg.Connection, err)
		}
	}
}
