package nats

import (
	"errors"
	"maps"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

// startStream returns a broker, and its stream of the subjects under "events".
func startStream(t *testing.T, config string) (*testenv.Broker, jetstream.Stream) {
	b := testenv.NewBroker(t, "one")
	b.Config = config
	b.Start(t)
	return b, testenv.AddStream(t, testenv.JetStream(t, b.URL()), "EVENTS", 1)
}

func publishTo(t *testing.T, b *testenv.Broker, subject string) sink.Sink {
	return sinktest.Open(t, New, configs.Sink{Name: "nats", Type: configs.TypeNATS, Subject: subject, Connection: configs.Connection{URL: b.URL()}})
}

func TestAnEventThatIsSentAgainIsStoredOnceUnderEachSubject(t *testing.T) {
	b, events := startStream(t, "")
	for _, subject := range []string{"events.a", "events.a", "events.b", "events.b"} {
		receipt, err := publishTo(t, b, subject).Send(t.Context(), sinktest.Encode(sinktest.Event("one")))
		if err != nil || receipt.Count != 1 {
			t.Fatalf("%s: got %+v, %v", subject, receipt, err)
		}
	}
	info, err := events.Info(t.Context(), jetstream.WithSubjectFilter(">"))
	testenv.Check(t, err)
	if !maps.Equal(info.State.Subjects, map[string]uint64{"events.a": 1, "events.b": 1}) {
		t.Errorf("the stream has %v", info.State.Subjects)
	}
}

func TestAnEventTooLargeForTheServerIsCutAroundItsMatch(t *testing.T) {
	b, events := startStream(t, "max_payload: 4096")
	huge := sinktest.Event("sshd[1]: Failed password" + strings.Repeat("x", 100_000))
	_, err := publishTo(t, b, "events.a").Send(t.Context(), sinktest.Encode(huge))
	testenv.Check(t, err)
	message, err := events.GetMsg(t.Context(), 1)
	testenv.Check(t, err)
	sinktest.MustShow(t, string(message.Data), `"line":"sshd[1]: Failed password`, `"truncated":true`)
}

func TestASubjectWithNoStreamIsNamedAndWorthARetry(t *testing.T) {
	b, _ := startStream(t, "")
	_, err := publishTo(t, b, "other.a").Send(t.Context(), sinktest.Encode(sinktest.Event("one")))
	failure, ok := errors.AsType[*sink.Failure](err)
	if !ok || failure.Kind != sink.Transient || !strings.Contains(failure.Message, "no stream takes the subject other.a") {
		t.Errorf("got %v", err)
	}
}
