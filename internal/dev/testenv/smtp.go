package testenv

import (
	"cmp"
	"crypto/tls"
	"errors"
	"io"
	"log"
	"mime"
	"mime/multipart"
	"net"
	"net/mail"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// MailOptions say what a [MailServer] offers. The zero value is a relay with no TLS.
type MailOptions struct {
	StartTLS, ImplicitTLS bool
	// With a User, it demands a login. The Mechanism is PLAIN, or LOGIN if that is set.
	User, Password, Mechanism string
	// MaxSize is 0 for no limit.
	MaxSize int64
}

// A Mail is a message that a MailServer has read to its end.
type Mail struct {
	From string
	To   []string
	// Raw is the message as it was sent.
	Raw       string
	Encrypted bool
	Accepted  bool
}

// ErrHangUp is an answer that breaks the connection.
var ErrHangUp = errors.New("hang up")

// A MailServer is a real SMTP server on loopback that keeps its messages.
type MailServer struct {
	Address, CAFile string

	opts MailOptions
	mu   sync.Mutex
	// answer is nil to accept everything.
	answer func(command, argument string) error
	mails  []Mail
}

// StartMailServer returns one that runs until the test ends.
func StartMailServer(t testing.TB, opts MailOptions) *MailServer {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	m := &MailServer{Address: listener.Addr().String(), opts: opts}
	certificate := NewCertificate(t, m.Address)
	certificate.Server.ClientAuth = tls.NoClientCert
	m.CAFile = certificate.CertFile

	server := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) {
		return &mailSession{server: m, conn: c}, m.ask("EHLO", c.Hostname())
	}))
	server.AllowInsecureAuth = true
	server.MaxMessageBytes = opts.MaxSize
	server.MaxLineLength = 1000
	server.ErrorLog = log.New(io.Discard, "", 0)
	if opts.StartTLS {
		server.TLSConfig = certificate.Server
	}
	if opts.ImplicitTLS {
		listener = tls.NewListener(listener, certificate.Server)
	}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) })
	t.Cleanup(func() {
		_ = server.Close()
		_ = listener.Close() // Serve may not have taken it yet.
		serving.Wait()
	})
	return m
}

// Reply returns an answer with a code and a text.
func Reply(code int, text string) error {
	return &smtp.SMTPError{Code: code, EnhancedCode: smtp.NoEnhancedCode, Message: text}
}

// Answer sets the function that may object to EHLO, AUTH, MAIL, RCPT and DATA. It
// gets the name, the password, the address or the message.
func (m *MailServer) Answer(answer func(command, argument string) error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.answer = answer
}

// AnswerWith gives one command the same answer each time.
func (m *MailServer) AnswerWith(command string, answer error) {
	m.Answer(func(got, _ string) error {
		if got == command {
			return answer
		}
		return nil
	})
}

func (m *MailServer) ask(command, argument string) error {
	m.mu.Lock()
	answer := m.answer
	m.mu.Unlock()
	if answer == nil {
		return nil
	}
	return answer(command, argument)
}

// Mails returns the messages so far, with those that were not accepted.
func (m *MailServer) Mails() []Mail {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.mails)
}

// Parse returns the header, with the subject decoded, and the two parts.
func (m Mail) Parse(t testing.TB) (header mail.Header, text, html string) {
	t.Helper()
	message, err := mail.ReadMessage(strings.NewReader(m.Raw))
	Check(t, err)
	subject, subjectErr := new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
	message.Header["Subject"][0] = subject
	_, parameters, typeErr := mime.ParseMediaType(message.Header.Get("Content-Type"))
	Check(t, subjectErr, typeErr)
	parts := multipart.NewReader(message.Body, parameters["boundary"])
	next := func(wantType string) string {
		part, err := parts.NextPart()
		Check(t, err)
		if got := part.Header.Get("Content-Type"); got != wantType+"; charset=UTF-8" {
			t.Fatalf("got a part of type %s, want %s", got, wantType)
		}
		body, err := io.ReadAll(part)
		Check(t, err)
		return strings.ReplaceAll(string(body), "\r\n", "\n")
	}
	text = next("text/plain")
	html = next("text/html")
	if _, err := parts.NextPart(); !errors.Is(err, io.EOF) {
		t.Fatalf("the message does not end after two parts: %v", err)
	}
	return message.Header, text, html
}

type mailSession struct {
	server   *MailServer
	conn     *smtp.Conn
	loggedIn bool
	mail     Mail
}

func (s *mailSession) AuthMechanisms() []string {
	if s.server.opts.User == "" {
		return nil
	}
	return []string{cmp.Or(s.server.opts.Mechanism, sasl.Plain)}
}

func (s *mailSession) Auth(mechanism string) (sasl.Server, error) {
	if mechanism == sasl.Login {
		return &loginServer{check: s.logIn}, nil
	}
	return sasl.NewPlainServer(func(_, user, password string) error { return s.logIn(user, password) }), nil
}

func (s *mailSession) logIn(user, password string) error {
	if err := s.server.ask("AUTH", password); err != nil {
		return err
	}
	if user != s.server.opts.User || password != s.server.opts.Password {
		return smtp.ErrAuthFailed
	}
	s.loggedIn = true
	return nil
}

func (s *mailSession) Mail(from string, _ *smtp.MailOptions) error {
	if s.server.opts.User != "" && !s.loggedIn {
		return smtp.ErrAuthRequired
	}
	s.mail.From = from
	return s.server.ask("MAIL", from)
}

func (s *mailSession) Rcpt(to string, _ *smtp.RcptOptions) error {
	err := s.server.ask("RCPT", to)
	if err == nil {
		s.mail.To = append(s.mail.To, to)
	}
	return err
}

func (s *mailSession) Data(r io.Reader) error {
	raw, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	got := s.mail
	got.Raw = string(raw)
	_, got.Encrypted = s.conn.TLSConnectionState()
	err = s.server.ask("DATA", got.Raw)
	got.Accepted = err == nil
	s.server.mu.Lock()
	s.server.mails = append(s.server.mails, got)
	s.server.mu.Unlock()
	if errors.Is(err, ErrHangUp) {
		_ = s.conn.Conn().Close()
	}
	return err
}

func (s *mailSession) Reset()      { s.mail = Mail{} }
func (*mailSession) Logout() error { return nil }

// A loginServer speaks the mechanism LOGIN, which the library has only for clients.
type loginServer struct {
	check func(user, password string) error
	user  []byte
}

func (l *loginServer) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case response == nil:
		return []byte("Username:"), false, nil
	case l.user == nil:
		l.user = response
		return []byte("Password:"), false, nil
	default:
		return nil, true, l.check(string(l.user), string(response))
	}
}
