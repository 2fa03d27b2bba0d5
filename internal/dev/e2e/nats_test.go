package e2e

import (
	"context"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func createConsumer(t *testing.T, stream jetstream.Stream, config jetstream.ConsumerConfig) jetstream.Consumer {
	t.Helper()
	config.Durable = "workers"
	consumer, err := stream.CreateConsumer(t.Context(), config)
	testenv.Check(t, err)
	return consumer
}

func publishAll(t *testing.T, js jetstream.JetStream, lines []string) {
	t.Helper()
	for _, line := range lines {
		publish(t, js, "logs.web1", line)
	}
}

func (h *host) hasGaps(want uint64) {
	h.Helper()
	h.until(fmt.Sprint("there are ", want, " gaps"), func() bool { return h.status().Sources[0].Gaps >= want })
	if got := h.status().Sources[0].Gaps; got != want {
		h.Fatalf("got %d gaps, want %d", got, want)
	}
}

func TestTheLimitsOfAConsumerOrAServerAreKept(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		server   string
		consumer *jetstream.ConsumerConfig
	}{
		"max_batch":                  {consumer: &jetstream.ConsumerConfig{MaxRequestBatch: 7}},
		"max_bytes":                  {consumer: &jetstream.ConsumerConfig{MaxRequestMaxBytes: 1000}},
		"max_expires":                {consumer: &jetstream.ConsumerConfig{MaxRequestExpires: 200 * time.Millisecond}},
		"max_ack_pending":            {consumer: &jetstream.ConsumerConfig{MaxAckPending: 20}},
		"server's max_request_batch": {server: "limits { max_request_batch: 7 }"},
		"server's max_ack_pending":   {server: "limits { max_ack_pending: 20 }"},
	} {
		t.Run(name, func(t *testing.T) {
			b := testenv.NewBroker(t, "one")
			b.JetStreamConfig = c.server
			js := testenv.JetStream(t, b.Start(t).URL())
			stream := testenv.AddStream(t, js, "LOGS", 1)
			if c.consumer != nil {
				createConsumer(t, stream, *c.consumer)
			}
			lines := numbered(0, 200)
			lines[100] += strings.Repeat("x", 5000)
			publishAll(t, js, lines)
			h := newHost(t, natsSource(b.URL(), "LOGS")+hitRule+fileSink).start()
			h.expect(h.filed, lines...)
			if log := h.Err.String(); strings.Contains(log, "cannot read") || strings.Contains(log, "gap") {
				t.Error("it had trouble")
			}
		})
	}
}

func TestADeniedRequestIsTroubleUntilItIsAllowed(t *testing.T) {
	t.Parallel()
	users := func(permissions string) string {
		return "authorization { users: [{user: admin, password: a}, {user: worker, password: PASSW0RD, permissions: {" + permissions + "}}] }"
	}
	for denied, permissions := range map[string]string{
		"$JS.API.CONSUMER.MSG.NEXT": `publish: {deny: "$JS.API.CONSUMER.MSG.NEXT.>"}`,
		"$JS.API.CONSUMER.INFO":     `publish: {deny: "$JS.API.CONSUMER.INFO.>"}`,
		"$JS.ACK":                   `publish: {deny: "$JS.ACK.>"}`,
		"_INBOX":                    `subscribe: {deny: "_INBOX.>"}`,
	} {
		t.Run(denied, func(t *testing.T) {
			b := testenv.NewBroker(t, "one")
			b.Config = users(permissions)
			js := testenv.JetStream(t, b.Start(t).URL(), nats.UserInfo("admin", "a"))
			addConsumer(t, testenv.AddStream(t, js, "LOGS", 1))
			publishAll(t, js, numbered(0, 3))
			h := newHost(t, natsSource("nats://worker:PASSW0RD@"+b.Address, "LOGS")+hitRule+fileSink).start()
			h.fails(denied)
			testenv.Check(t, b.Cmd.Process.Signal(syscall.SIGTERM))
			<-b.Exited
			b.Config = users("")
			b.Start(t)
			h.expect(h.filed, numbered(0, 3)...)
			h.recovers()
			if strings.Contains(h.Err.String(), "PASSW0RD") {
				t.Error("the password is in the log")
			}
		})
	}
}

func TestAUserNeedsNoRightsOverTheStream(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one")
	b.Config = `authorization { users: [{user: admin, password: a}, {user: worker, password: PASSW0RD,
		permissions: {publish: ["$JS.API.CONSUMER.>", "$JS.ACK.>"], subscribe: "_INBOX.>"}}] }`
	js := testenv.JetStream(t, b.Start(t).URL(), nats.UserInfo("admin", "a"))
	createConsumer(t, testenv.AddStream(t, js, "LOGS", 1), jetstream.ConsumerConfig{MaxDeliver: 5})
	publishAll(t, js, numbered(0, 3))
	h := newHost(t, natsSource("nats://worker:PASSW0RD@"+b.Address, "LOGS")+hitRule+fileSink).start()
	h.expect(h.filed, numbered(0, 3)...)
	h.says("some gaps cannot be seen")
	h.recovers()
}

func TestMessagesThatTheStreamRemovedUnreadAreAGap(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one").Start(t)
	js := testenv.JetStream(t, b.URL())
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOGS", Subjects: []string{"logs.>"}, MaxMsgs: 3})
	testenv.Check(t, err)
	publishAll(t, js, numbered(-5, 3))
	h := newHost(t, natsSource(b.URL(), "LOGS")+"subject = 'logs.>'\n"+hitRule+fileSink).start()
	h.expect(h.filed, numbered(0, 3)...)
	h.hasGaps(0)

	h.Stop(t)
	publishAll(t, js, append(numbered(-2, 0), numbered(3, 6)...))
	h.start().expect(h.filed, numbered(0, 6)...)
	h.hasGaps(1)
	h.says("messages=2")

	h.Stop(t)
	publishAll(t, js, numbered(-1, 0))
	testenv.Check(t, stream.Purge(t.Context()))
	h.start().hasGaps(1)
}

func TestOtherSubjectsAndOtherWorkersAreNoGap(t *testing.T) {
	t.Parallel()
	for name, subject := range map[string]string{"subjects": "logs.web1", "workers": ""} {
		t.Run(name, func(t *testing.T) {
			b := testenv.NewBroker(t, "one").Start(t)
			js := testenv.JetStream(t, b.URL())
			consumer := createConsumer(t, testenv.AddStream(t, js, "LOGS", 1), jetstream.ConsumerConfig{FilterSubject: subject})
			h := newHost(t, natsSource(b.URL(), "LOGS")+hitRule+fileSink)
			for i := range 2 {
				publish(t, js, "logs.other", "elsewhere")
				if subject == "" {
					testenv.Retry(t, "another worker has it", func(ctx context.Context) error {
						m, err := consumer.Next(jetstream.FetchContext(ctx))
						if err != nil {
							return err
						}
						return m.DoubleAck(ctx)
					})
				}
				publishAll(t, js, numbered(i, i+1))
				h.start().expect(h.filed, numbered(0, i+1)...)
				h.hasGaps(0)
				h.Stop(t)
			}
		})
	}
}

func TestAMessageThatTheServerGivesUpOnIsAGap(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one").Start(t)
	js := testenv.JetStream(t, b.URL())
	consumer := createConsumer(t, testenv.AddStream(t, js, "LOGS", 1), jetstream.ConsumerConfig{MaxDeliver: 1, AckWait: time.Hour})
	publishAll(t, js, numbered(-1, 1))
	takenByAnother, err := consumer.Next()
	testenv.Check(t, err)
	h := newHost(t, natsSource(b.URL(), "LOGS")+hitRule+fileSink).start()
	h.expect(h.filed, "hit 0")
	testenv.Check(t, takenByAnother.Nak())
	h.hasGaps(1)
}

func TestASourceOutlivesTheOnlyServerThatItsURLNames(t *testing.T) {
	brokers, url := testenv.StartCluster(t)
	js := testenv.JetStream(t, url)
	addConsumer(t, testenv.AddStream(t, js, "LOGS", 3))
	h := newHost(t, natsSource(brokers[0].URL(), "LOGS")+hitRule+fileSink).start()
	for i, line := range numbered(0, 2) {
		testenv.Retry(t, "it is published", func(ctx context.Context) error {
			_, err := js.Publish(ctx, "logs.web1", []byte(line), jetstream.WithMsgID(line))
			return err
		})
		h.expect(h.filed, numbered(0, i+1)...)
		brokers[0].Kill()
	}
}
