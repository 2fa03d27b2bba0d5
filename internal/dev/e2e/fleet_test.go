package e2e

import (
	"context"
	"crypto/tls"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func natsSink(url, subject string) string {
	return fmt.Sprintf("[[sink]]\nname = 'nats'\ntype = 'nats'\nurl = '%s'\nsubject = '%s'\ntimeout = '2s'\n", url, subject)
}

func natsSource(url, stream string) string {
	return fmt.Sprintf("[[source]]\nname = 'nats'\ntype = 'nats'\nurl = '%s'\nstream = '%s'\nconsumer = 'workers'\n", url, stream)
}

func publish(t *testing.T, js jetstream.JetStream, subject, text string) {
	t.Helper()
	_, err := js.Publish(t.Context(), subject, []byte(text))
	testenv.Check(t, err)
}

// addConsumer makes one that redelivers soon.
func addConsumer(t *testing.T, stream jetstream.Stream) {
	testenv.Retry(t, "there is a consumer", func(ctx context.Context) error {
		_, err := stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{Durable: "workers", AckWait: 2 * time.Second})
		return err
	})
}

func TestEveryHitCrossesAClusterThatLosesItsLeaderAndAWorker(t *testing.T) {
	brokers, url := testenv.StartCluster(t)
	stream := testenv.AddStream(t, testenv.JetStream(t, url), "EVENTS", 3)
	addConsumer(t, stream)
	var agents, workers []*host
	for i := range 3 {
		agents = append(agents, newHost(t, fileSource+hitRule+natsSink(url, fmt.Sprint("events.agent", i))).start())
	}
	for range 2 {
		workers = append(workers, newHost(t, natsSource(url, "EVENTS")+"format = 'event'\n"+hitRule+fileSink).start())
	}
	const rounds, each = 20, 100
	for round := range rounds {
		for i, agent := range agents {
			from := (round*len(agents) + i) * each
			agent.log(numbered(from, from+each)...)
		}
		switch round {
		case 6:
			workers[0].until("it is in mid-flow", func() bool { return len(workers[0].filed())+len(workers[1].filed()) > 0 })
			workers[0].Kill()
		case 12:
			testenv.Retry(t, "the leader is known", func(ctx context.Context) error {
				info, err := stream.Info(ctx)
				if err == nil {
					brokers[slices.IndexFunc(brokers, func(b *testenv.Broker) bool { return b.Name == info.Cluster.Leader })].Kill()
				}
				return err
			})
		case 16:
			workers[0].start()
		}
	}
	workers[1].until("every hit has arrived", func() bool {
		ids := map[string]string{}
		events := testenv.Read(workers[0].path("hits")) + "\n" + testenv.Read(workers[1].path("hits"))
		all := fieldOf("id", events)
		for i, line := range fieldOf("line", events) {
			if first, repeated := ids[line]; repeated && first != all[i] && strings.HasPrefix(line, "hit") {
				t.Fatalf("%q has the ids %s and %s", line, first, all[i])
			}
			ids[line] = all[i]
		}
		return !slices.ContainsFunc(numbered(0, rounds*each*len(agents)), func(line string) bool { return ids[line] == "" })
	})
	workers[1].hasGaps(0)
}

func TestAFleetRuleCountsAcrossHostsAndNoEventTwice(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one").Start(t)
	js := testenv.JetStream(t, b.URL())
	testenv.AddStream(t, js, "EVENTS", 1)
	h := newHost(t, natsSource(b.URL(), "EVENTS")+"format = 'event'\n"+fileSink+"[[rule]]\nname = 'mark'\npatterns = 'mark'\n"+
		"[[rule]]\nname = 'spray'\nfield = 'rule'\npatterns = 'ssh'\ngroup_by = 'ip'\nthreshold = 3\nwindow = '1h'\n").start()
	event := func(n int) {
		publish(t, js, "events.x", fmt.Sprintf(`{"id":"%d","host":"web%[1]d","rule":"ssh","path":"/auth.log","line":"fail %[1]d","fields":{"ip":"192.0.2.7"}}`, n))
	}
	event(1)
	event(1)
	publish(t, js, "events.x", "mark")
	h.expect(h.filed, "mark")
	h.Kill()
	h.start()
	event(1)
	event(2)
	event(3)
	h.expect(h.filed, "mark", "fail 3")
	mustHave(t, testenv.Read(h.path("hits")), `"host":"web3","rule":"spray"`, `"path":"/auth.log"`, `"ip":"192.0.2.7"`, `"rule":"ssh"`, `"count":3`)
}

func TestAMessageIsAcknowledgedOnlyOnceItsEventsAreStored(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one").Start(t)
	js := testenv.JetStream(t, b.URL())
	stream := testenv.AddStream(t, js, "LOGS", 1)
	addConsumer(t, stream)
	unacknowledged := func() int {
		consumer, err := stream.Consumer(t.Context(), "workers")
		testenv.Check(t, err)
		return consumer.CachedInfo().NumAckPending + int(consumer.CachedInfo().NumPending)
	}
	h := newHost(t, natsSource(b.URL(), "LOGS")+"format = 'cri'\n"+hitRule+fileSink)
	fill, free := smallDisk(t, h.path("state"))
	h.start()
	fill()
	publish(t, js, "logs.web1", "t stdout F "+strings.Join(numbered(0, 2000), "\nt stdout F "))
	h.says("reading is paused")
	if unacknowledged() != 1 {
		t.Error("the message was acknowledged while its events could not be stored")
	}
	h.Kill()
	free()
	h.start().expect(h.filed, numbered(0, 2000)...)
	h.until("it is acknowledged", func() bool { return unacknowledged() == 0 })
	mustHave(t, testenv.Read(h.path("hits")), `"path":"logs.web1"`)
}

func TestAMissingBrokerOrStreamIsExplainedAndStopsNothingElse(t *testing.T) {
	t.Parallel()
	b := testenv.NewBroker(t, "one")
	b.Config = "max_payload: 4096"
	h := newHost(t, fileSource+natsSource(b.URL(), "EVENTS")+"format = 'event'\n"+natsSink(b.URL(), "events.here")+fileSink+
		hitRule+"sources = 'app'\nsinks = 'nats'\n[[rule]]\nname = 'all'\npatterns = 'hit'\nsinks = 'file'\n").start()
	long := strings.Repeat("x", 9000) + " hit"
	h.log(long)
	h.expect(h.filed, long)
	h.says("no NATS server is reachable")
	b.Start(t)
	h.says("nats stream add EVENTS")
	h.until("the sink explains it too", func() bool {
		return strings.Contains(h.sink("nats").LastError, "nats stream add EVENTS --subjects 'events.here'")
	})
	stream := testenv.AddStream(t, testenv.JetStream(t, b.URL()), "EVENTS", 1)
	h.until("the event has come back", func() bool { return len(h.filed()) == 2 })
	m, err := stream.GetMsg(t.Context(), 1)
	testenv.Check(t, err)
	mustHave(t, string(m.Data), `"truncated":true`, `x hit"`, `{"id":"`+m.Header.Get("Nats-Msg-Id")+`"`)
}

// operatorMode returns a server config that demands credentials, and a file of those.
func operatorMode(t *testing.T) (config, credentials string) {
	key := func(pair nkeys.KeyPair, err error) (nkeys.KeyPair, string) {
		public, publicErr := pair.PublicKey()
		testenv.Check(t, err, publicErr)
		return pair, public
	}
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		testenv.Check(t, err)
		return token
	}
	operator, operatorID := key(nkeys.CreateOperator())
	_, systemID := key(nkeys.CreateAccount())
	account, accountID := key(nkeys.CreateAccount())
	user, userID := key(nkeys.CreateUser())
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.DiskStorage = -1
	seed, _ := user.Seed()
	file, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), seed)
	testenv.Check(t, err)
	return fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: { %[2]s: %s, %s: %s }", sign(jwt.NewOperatorClaims(operatorID), operator),
		systemID, sign(jwt.NewAccountClaims(systemID), operator), accountID, sign(claims, operator)), testenv.Write(t, t.TempDir()+"/user.creds", string(file))
}

func TestCredentialsTokensAndTLS(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"credentials", "token", "tls"} {
		t.Run(kind, func(t *testing.T) {
			b, keys, option := testenv.NewBroker(t, kind), "token = 'T0KEN'\n", nats.Token("T0KEN")
			b.Config = "authorization { token: T0KEN }"
			switch kind {
			case "credentials":
				var file string
				b.Config, file = operatorMode(t)
				keys, option = "credentials_file = '"+file+"'\n", nats.UserCredentials(file)
			case "tls":
				cert := testenv.NewCertificate(t, b.Address)
				b.Config = fmt.Sprintf("tls { cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true }", cert.CertFile, cert.KeyFile)
				keys = fmt.Sprintf("cert_file = %q\nkey_file = %q\nca_file = %[1]q\n", cert.CertFile, cert.KeyFile)
				option = nats.Secure(&tls.Config{Certificates: cert.Server.Certificates, RootCAs: cert.Server.ClientCAs})
			}
			testenv.AddStream(t, testenv.JetStream(t, b.Start(t).URL(), option), "EVENTS", 1)
			if out, status := newHost(t, natsSink(b.URL(), "events.x")).ctl("send-test", "nats"); status != 2 {
				t.Errorf("with no proof of who is calling: %s", out)
			}
			out, _ := newHost(t, natsSink(b.URL(), "events.x")+keys).ctl("send-test", "nats")
			mustHave(t, out, "stored in stream EVENTS as message 1")
			h := newHost(t, natsSource(b.URL(), "EVENTS")+keys+"format = 'event'\n[[rule]]\nname = 'r'\npatterns = 'test'\n"+fileSink).start()
			h.expect(h.filed, "This is a test from logkarp. Nothing is wrong.")
		})
	}
}
