package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// storedUnder returns a function that lists the lines of one subject's events.
func storedUnder(t *testing.T, stream jetstream.Stream, subject string) func() []string {
	return func() []string {
		info, err := stream.Info(t.Context())
		testenv.Check(t, err)
		var lines []string
		for sequence := range info.State.LastSeq {
			message, err := stream.GetMsg(t.Context(), sequence+1)
			testenv.Check(t, err)
			if message.Subject == subject {
				lines = append(lines, gjson.GetBytes(message.Data, "line").Str)
			}
		}
		return lines
	}
}

// brokerWithUsers has the user "admin", and the user "agent" with some permissions.
func brokerWithUsers(permissions string) string {
	return fmt.Sprintf("authorization { users: [{user: admin, password: pw}, {user: agent, password: T0KEN, permissions: {%s}}] }", permissions)
}

func TestTwoSinksWithTwoSubjectsInOneStreamEachStoreEveryEvent(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one")
	b.Config = brokerWithUsers(`publish: "events.>"`)
	b.Start(t)
	stream := testenv.AddStream(t, testenv.JetStream(t, "nats://admin:pw@"+b.Address), "EVENTS", 1)
	url := "nats://agent:T0KEN@" + b.Address
	second := strings.Replace(natsSink(url, "events.b"), "name = 'nats'", "name = 'second'", 1)
	h := newHost(t, fileSource+hitRule+natsSink(url, "events.a")+second).start()
	h.log(numbered(0, 50)...)
	h.expect(storedUnder(t, stream, "events.a"), numbered(0, 50)...)
	h.expect(storedUnder(t, stream, "events.b"), numbered(0, 50)...)
}

func TestAnEventThatAnotherDaemonHasStoredUnderAnotherSubjectIsStillStored(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one")
	b.Config = brokerWithUsers(`publish: "events.>"`)
	b.Start(t)
	const admin, agent = "admin:pw", "agent:T0KEN"
	stream := testenv.AddStream(t, testenv.JetStream(t, "nats://"+admin+"@"+b.Address), "EVENTS", 1)
	// Each daemon sends the same two events. Only a new subject may store them.
	for _, c := range [][2]string{{admin, "events.a"}, {admin, "events.a"}, {agent, "events.a"}, {admin, "events.b"}, {admin, "events.b"}} {
		h := newHost(t, fileSource+hitRule+natsSink("nats://"+c[0]+"@"+b.Address, c[1])).start()
		h.writeRejected("nats", 2, 0)
		h.resend("nats", 0, "queued 2")
		h.until("they are delivered", func() bool { return h.sink("nats").Delivered == 2 })
		got := storedUnder(t, stream, c[1])()
		if !slices.Equal(got, numbered(0, 2)) {
			t.Fatalf("%q: got %q", c, got)
		}
	}
}

func TestADeniedPublishIsNamedAndLosesNothing(t *testing.T) {
	t.Parallel()
	for name, permissions := range map[string]string{"Publish": `publish: "other.>"`, "Subscription": `subscribe: "other.>"`} {
		t.Run(name, func(t *testing.T) {
			b := testenv.NewBroker(t, "one")
			b.Config = brokerWithUsers(permissions)
			b.Start(t)
			testenv.AddStream(t, testenv.JetStream(t, "nats://admin:pw@"+b.Address), "EVENTS", 1)
			h := newHost(t, fileSource+hitRule+natsSink("nats://agent:T0KEN@"+b.Address, "events.a")).start()
			h.log("hit 0")
			h.until("the status names it", func() bool { return strings.Contains(h.sink("nats").LastError, "Permissions Violation for "+name) })
			if h.sink("nats").Queued != 1 || strings.Contains(h.Err.String(), "T0KEN") {
				t.Errorf("got %+v", h.sink("nats"))
			}
			testenv.Check(t, b.Cmd.Process.Signal(os.Interrupt))
			<-b.Exited
			b.Config = brokerWithUsers(`publish: "events.>"`)
			b.Start(t)
			h.until("it is delivered", func() bool { return h.sink("nats").Delivered == 1 })
			stream := testenv.AddStream(t, testenv.JetStream(t, "nats://admin:pw@"+b.Address), "EVENTS", 1)
			mustHave(t, strings.Join(storedUnder(t, stream, "events.a")(), ","), "hit 0")
		})
	}
}
