package email

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/wneessen/go-mail/smtp"
)

const (
	// maxReceived bounds all that a server may say on one connection.
	maxReceived = 1 << 20
	// quitPatience is short, because the message has been settled by then.
	quitPatience = 500 * time.Millisecond
)

// An envelope has addresses in angle brackets.
type envelope struct {
	from string
	to   []string
}

// A result says what has become of a message that the server had no objection to.
type result struct {
	// accepted are the recipients who have it, and refusals explain the others.
	accepted []string
	refusals []error
	// reply is the server's answer to the message, which usually names its queue id.
	reply string
}

// A session is one connection to a server. Each of its steps may take the timeout.
type session struct {
	*server
	conn   net.Conn
	client *smtp.Client
}

// A boundedConn ends after so many bytes have been read.
type boundedConn struct {
	net.Conn
	reader io.Reader
}

func (c boundedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }

// submit hands one message over, on a connection of its own.
func (s *server) submit(ctx context.Context, e envelope, message []byte) (result, error) {
	conn, err := s.dial(ctx, "tcp", s.address)
	if err != nil {
		return result{}, &stepError{step: stepConnect, err: err}
	}
	defer conn.Close()
	stopWatching := context.AfterFunc(ctx, func() { _ = conn.Close() })
	defer stopWatching()

	c := &session{server: s, conn: boundedConn{Conn: conn, reader: io.LimitReader(conn, maxReceived)}}
	if err := c.do(stepGreeting, c.greet); err != nil {
		return result{}, err
	}
	defer c.quit()
	if err := c.do(stepStartTLS, c.secure); err != nil {
		return result{}, err
	}
	if err := c.do(stepLogin, c.logIn); err != nil {
		return result{}, err
	}
	return c.transfer(e, message)
}

// do runs one step within the timeout, and names it in an error.
func (c *session) do(name step, run func() error) error {
	err := c.conn.SetDeadline(time.Now().Add(c.cfg.Timeout))
	if err == nil {
		err = run()
	}
	if err != nil {
		return &stepError{step: name, err: err}
	}
	return nil
}

func (c *session) greet() (err error) {
	conn := c.conn
	if c.implicitTLS {
		conn = tls.Client(conn, c.tls)
	}
	c.client, err = smtp.NewClient(conn, c.tls.ServerName)
	if err != nil {
		return err
	}
	return c.client.Hello(helloName(conn.LocalAddr()))
}

// secure starts TLS if the server offers it. If that fails, nothing is sent in the clear instead.
func (c *session) secure() error {
	peer := c.conn.RemoteAddr()
	offered, _ := c.client.Extension("STARTTLS")
	switch {
	case c.implicitTLS, c.isLocalRelay(peer):
		return nil
	case offered:
		return c.client.StartTLS(c.tls)
	case isLoopback(peer):
		return nil
	case c.user != "":
		return settingError("the server does not offer it, and the password must not cross in the clear; try smtps://, or another port")
	case c.hasCertificateFiles():
		return settingError("the server does not offer it, but the sink has ca_file or cert_file; try smtps://, or another port")
	}
	return nil
}

func (c *session) logIn() error {
	if c.user == "" {
		return nil
	}
	// The library's own check goes by the host's name. That of secure is the stricter.
	const evenInTheClear = true
	_, offer := c.client.Extension("AUTH")
	mechanisms := strings.Fields(strings.ToUpper(offer))
	switch {
	case slices.Contains(mechanisms, "PLAIN"):
		return c.client.Auth(smtp.PlainAuth("", c.user, c.password, c.tls.ServerName, evenInTheClear))
	case slices.Contains(mechanisms, "LOGIN"):
		return c.client.Auth(smtp.LoginAuth(c.user, c.password, c.tls.ServerName, evenInTheClear))
	case slices.Contains(mechanisms, "CRAM-MD5"):
		return c.client.Auth(smtp.CRAMMD5Auth(c.user, c.password))
	case len(mechanisms) == 0:
		return settingError("the server offers no login; take the user and the password out of the url, or try another port")
	}
	return settingError("the server offers " + offer + ", but none of PLAIN, LOGIN and CRAM-MD5")
}

// transfer sends the message to those of the recipients whom the server accepts.
func (c *session) transfer(e envelope, message []byte) (result, error) {
	// A message that asks for SMTPUTF8 bounces at a later server that lacks it.
	c.client.SkipSMTPUTF8(isASCII(string(message)))
	if err := c.do(stepSender, func() error { return c.client.Mail(e.from) }); err != nil {
		return result{}, err
	}
	var r result
	for _, to := range e.to {
		err := c.do(step("the recipient "+to), func() error { return c.client.Rcpt(to) })
		switch {
		case err == nil:
			r.accepted = append(r.accepted, to)
		case replyIn(err) != nil:
			r.refusals = append(r.refusals, err)
		default:
			return result{}, err
		}
	}
	if len(r.accepted) == 0 {
		return r, nil
	}
	var body io.WriteCloser
	err := c.do(stepData, func() (err error) {
		body, err = c.client.Data()
		return err
	})
	if err != nil {
		return result{}, err
	}
	err = c.do(stepMessage, func() error {
		if _, err := body.Write(message); err != nil {
			return err
		}
		return body.Close()
	})
	if closer, ok := body.(*smtp.DataCloser); ok {
		r.reply = "250 " + closer.ServerResponse()
	}
	return r, err
}

// quit takes leave. Nothing depends on the answer.
func (c *session) quit() {
	if c.conn.SetDeadline(time.Now().Add(quitPatience)) == nil {
		_ = c.client.Quit()
	}
}
