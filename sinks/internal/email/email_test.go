package email

import (
	"context"
	"encoding/base64"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

const (
	user     = "me@example.com"
	password = "p/ä ss,?#%:@word"
)

// configFor returns the config that suits a server.
func configFor(server *testenv.MailServer, opts testenv.MailOptions) configs.Sink {
	u := url.URL{Scheme: "smtp", Host: server.Address}
	if opts.ImplicitTLS {
		u.Scheme = "smtps"
	}
	if opts.User != "" {
		u.User = url.UserPassword(opts.User, opts.Password)
	}
	cfg := configs.Sink{Name: "mail", Type: configs.TypeEmail, From: "Lög Karp <lk@example.com>", To: []string{"a@example.com"}}
	cfg.URL = u.String()
	if opts.StartTLS || opts.ImplicitTLS {
		cfg.CAFile = server.CAFile
	}
	return cfg
}

func open(t *testing.T, cfg configs.Sink) *mailer { return sinktest.Open(t, New, cfg).(*mailer) }

func start(t *testing.T, opts testenv.MailOptions, furtherTo ...string) (*testenv.MailServer, *mailer) {
	server := testenv.StartMailServer(t, opts)
	cfg := configFor(server, opts)
	cfg.To = append(cfg.To, furtherTo...)
	return server, open(t, cfg)
}

// send makes one try, of one ordinary event if none is given.
func send(t *testing.T, m *mailer, events ...*event.Event) error {
	if len(events) == 0 {
		events = append(events, sinktest.Event("sshd[1]: Failed password"))
	}
	_, err := m.Send(t.Context(), sinktest.Encode(events...))
	return err
}

func expectFailure(t *testing.T, err error, kind sink.FailureKind, words string) *sink.Failure {
	t.Helper()
	failure, ok := errors.AsType[*sink.Failure](err)
	if !ok || failure.Kind != kind || !strings.Contains(failure.Message, words) {
		t.Fatalf("got %#v, want kind %d and %q", err, kind, words)
	}
	return failure
}

func TestEveryWayToConnectAndLogIn(t *testing.T) {
	for _, opts := range []testenv.MailOptions{
		{},
		{StartTLS: true},
		{User: user, Password: password},
		{StartTLS: true, User: user, Password: password},
		{StartTLS: true, User: user, Password: password, Mechanism: "LOGIN"},
		{ImplicitTLS: true, User: user, Password: password},
	} {
		server, m := start(t, opts, `"Lee, B" <b@example.com>`, "A <a@example.com>")
		testenv.Check(t, send(t, m))
		got := server.Mails()[0]
		if got.Encrypted != (opts.StartTLS || opts.ImplicitTLS) || got.From != "lk@example.com" || !slices.Equal(got.To, []string{"a@example.com", "b@example.com"}) {
			t.Errorf("%+v: got %+v", opts, got)
		}
	}
}

func TestTheDefaultPorts(t *testing.T) {
	for given, want := range map[string]string{"smtp://127.0.0.1": "127.0.0.1:587", "smtps://[::1]/": "[::1]:465", "smtp://localhost:25": "localhost:25"} {
		s, err := newServer(configs.Sink{Connection: configs.Connection{URL: given}})
		if err != nil || s.address != want {
			t.Errorf("%s: got %v, %v", given, s, err)
		}
	}
}

// A disguisedConn leads to the test's server, but reports another peer.
type disguisedConn struct {
	net.Conn
	peer net.Addr
}

func (c disguisedConn) RemoteAddr() net.Addr { return c.peer }

func TestNothingIsSentOverAConnectionThatIsNotSafeEnough(t *testing.T) {
	const elsewhere = "192.0.2.1:25"
	for name, c := range map[string]struct {
		opts    testenv.MailOptions
		peer    string
		trusted bool
		refusal string
	}{
		"a login with no TLS":           {opts: testenv.MailOptions{User: user, Password: "password"}, peer: elsewhere, refusal: "password must not cross in the clear"},
		"a login with STARTTLS":         {opts: testenv.MailOptions{User: user, Password: password, StartTLS: true}, peer: elsewhere, trusted: true},
		"a relay with no TLS":           {peer: elsewhere},
		"ca_file and no TLS":            {peer: elsewhere, trusted: true, refusal: "has ca_file"},
		"a relay's bad certificate":     {opts: testenv.MailOptions{StartTLS: true}, peer: elsewhere, refusal: "authority in ca_file"},
		"a bad certificate on loopback": {opts: testenv.MailOptions{StartTLS: true}, peer: "127.0.0.1:587", refusal: "authority in ca_file"},
		"a bad certificate with smtps":  {opts: testenv.MailOptions{ImplicitTLS: true}, peer: elsewhere, refusal: "authority in ca_file"},
		"the local relay":               {opts: testenv.MailOptions{StartTLS: true}, peer: "127.0.0.1:25"},
		"the local relay with a login":  {opts: testenv.MailOptions{User: user, Password: password, StartTLS: true}, peer: "127.0.0.1:25", refusal: "certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			server := testenv.StartMailServer(t, c.opts)
			server.Answer(func(command, _ string) error {
				if c.refusal != "" && command != "EHLO" {
					t.Errorf("%s was sent", command)
				}
				return nil
			})
			cfg := configFor(server, c.opts)
			cfg.CAFile = ""
			if c.trusted {
				cfg.CAFile = server.CAFile
			}
			m := open(t, cfg)
			dial := m.server.dial
			m.server.dial = func(ctx context.Context, network, address string) (net.Conn, error) {
				conn, err := dial(ctx, network, address)
				return disguisedConn{Conn: conn, peer: net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.peer))}, err
			}
			if c.refusal == "" {
				testenv.Check(t, send(t, m))
			} else {
				_ = expectFailure(t, send(t, m), sink.Misconfigured, c.refusal)
			}
		})
	}
}

func TestASettingThatDoesNotFitTheServerIsNamed(t *testing.T) {
	for words, assumed := range map[string]testenv.MailOptions{"try smtp://": {ImplicitTLS: true}, "offers no login": {User: user, Password: password}} {
		m := open(t, configFor(testenv.StartMailServer(t, testenv.MailOptions{}), assumed))
		_ = expectFailure(t, send(t, m), sink.Misconfigured, words)
	}
}

func TestWhatEachAnswerMeans(t *testing.T) {
	server, m := start(t, testenv.MailOptions{User: user, Password: password})
	secrets := []string{password, base64.StdEncoding.EncodeToString([]byte("\x00" + user + "\x00" + password))}
	for _, c := range []struct {
		command string
		code    int
		text    string
		want    sink.FailureKind
	}{
		{"EHLO", 421, "busy", sink.Transient},
		{"EHLO", 550, "go away", sink.Misconfigured},
		{"AUTH", 454, "later", sink.Transient},
		{"AUTH", 535, "wrong", sink.Misconfigured},
		{"MAIL", 451, "later", sink.Transient},
		{"MAIL", 553, "not yours", sink.Misconfigured},
		{"RCPT", 450, "greylisted", sink.Transient},
		{"RCPT", 550, "unknown", sink.Misconfigured},
		{"RCPT", 552, "full", sink.Misconfigured},
		{"DATA", 452, "no space", sink.Transient},
		{"DATA", 552, "too large", sink.Refused},
		{"DATA", 554, "5.7.1 virus found", sink.Refused},
		{"DATA", 554, "5.2.252 SendAsDenied", sink.Misconfigured},
		{"DATA", 554, "Email address is not verified", sink.Misconfigured},
	} {
		server.AnswerWith(c.command, testenv.Reply(c.code, c.text+" "+strings.Join(secrets, " ")))
		failure := expectFailure(t, send(t, m), c.want, c.text+" [secret] [secret]")
		if failure.Partial {
			t.Errorf("%+v counts as delivered", c)
		}
	}
}

func TestASilentServerTimesOutAndACancelEndsTheWait(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Check(t, err)
	defer listener.Close()
	cfg := configFor(&testenv.MailServer{Address: listener.Addr().String()}, testenv.MailOptions{})
	cfg.Timeout = 20 * time.Millisecond
	_ = expectFailure(t, send(t, open(t, cfg)), sink.Transient, "no answer within 20ms")

	cfg.Timeout = time.Hour
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := open(t, cfg).Send(ctx, sinktest.Encode(sinktest.Event("x"))); err == nil {
		t.Error("it counts as delivered")
	}
}

func TestOnlyTheSameEventsHaveTheSameMessageID(t *testing.T) {
	server, m := start(t, testenv.MailOptions{})
	first := sinktest.Event("a")
	second := sinktest.Event("a")
	second.ID = strings.Repeat("0", 32)
	server.AnswerWith("DATA", testenv.ErrHangUp)
	_ = expectFailure(t, send(t, m, first), sink.Transient, "may have arrived")
	server.Answer(nil)
	testenv.Check(t, send(t, open(t, m.server.cfg), first), send(t, m, first, second), send(t, m, second))
	var ids []string
	for _, got := range server.Mails() {
		header, _, _ := got.Parse(t)
		ids = append(ids, header.Get("Message-ID"))
	}
	if ids[0] != ids[1] || len(slices.Compact(slices.Sorted(slices.Values(ids)))) != 3 || !strings.HasSuffix(ids[0], first.ID+"@example.com>") {
		t.Errorf("got %q", ids)
	}
}

func TestOneBadRecipientDoesNotSilenceTheOthers(t *testing.T) {
	server, m := start(t, testenv.MailOptions{}, "b@example.com")
	answerB := func(answer error) {
		server.Answer(func(_, argument string) error { return map[string]error{"b@example.com": answer}[argument] })
	}
	answerB(testenv.Reply(550, "unknown"))
	refused := expectFailure(t, send(t, m), sink.Misconfigured, "<b@example.com> was refused: 550")

	answerB(testenv.Reply(450, "greylisted"))
	deferred := expectFailure(t, send(t, m), sink.Transient, "450")
	_ = expectFailure(t, send(t, m), sink.Transient, "450")
	answerB(nil)
	testenv.Check(t, send(t, m))

	answerB(testenv.Reply(452, "over quota"))
	_ = expectFailure(t, send(t, m), sink.Transient, "452")
	m.progress.since = m.progress.since.Add(-deferralPatience)
	givenUp := expectFailure(t, send(t, m), sink.Misconfigured, "452")

	var reached []string
	for _, got := range server.Mails() {
		reached = append(reached, strings.ReplaceAll(strings.Join(got.To, "+"), "@example.com", ""))
	}
	if !refused.Partial || deferred.Partial || !givenUp.Partial || !slices.Equal(reached, []string{"a", "a", "b", "a"}) {
		t.Errorf("got %+v, %+v and %+v, and it has reached %q", refused, deferred, givenUp, reached)
	}
}

func TestAMessageThatIsTooLargeGoesInAShortForm(t *testing.T) {
	server, m := start(t, testenv.MailOptions{MaxSize: 8 << 10})
	testenv.Check(t, send(t, m, slices.Repeat([]*event.Event{sinktest.Event("sshd[1]: Failed password")}, 500)...))
	_, text, _ := server.Mails()[0].Parse(t)
	sinktest.MustShow(t, text, "500 events", "Failed password")
}
