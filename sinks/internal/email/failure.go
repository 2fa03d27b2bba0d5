package email

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// maxQuote bounds what is shown of a server's words.
const maxQuote = 400

// A step is a part of a session, as an error names it. Each recipient is one too.
type step string

const (
	stepConnect  step = "the connection"
	stepGreeting step = "the greeting"
	stepStartTLS step = "STARTTLS"
	stepLogin    step = "the login"
	stepSender   step = "the sender"
	stepData     step = "DATA"
	stepMessage  step = "the message"
)

// A stepError says where a session has failed.
type stepError struct {
	step step
	err  error
}

func (e *stepError) Error() string { return string(e.step) + ": " + e.err.Error() }
func (e *stepError) Unwrap() error { return e.err }

// A settingError says that the config and the server do not fit together.
type settingError string

func (e settingError) Error() string { return string(e) }

// replyIn returns the server's refusal, or nil if the error is something else.
func replyIn(err error) *textproto.Error {
	reply, _ := errors.AsType[*textproto.Error](err)
	return reply
}

func stepOf(err error) step {
	if failed, ok := errors.AsType[*stepError](err); ok {
		return failed.step
	}
	return ""
}

func isTemporary(err error) bool {
	reply := replyIn(err)
	return reply != nil && reply.Code < 500
}

func isTooLarge(err error) bool {
	reply := replyIn(err)
	return reply != nil && stepOf(err) == stepMessage && (reply.Code == 552 || strings.HasPrefix(reply.Msg, "5.3.4"))
}

// aboutAccount knows the refusals that come only after the message, but would meet
// any other as well: those for the sender, the recipients, the login or a quota.
var aboutAccount = lazy.Regexp(`(?i)^5\.1\.\d|^5\.2\.[12]\b|^5\.4\.5|sender|send ?as|from (address|header)|` +
	`not (verified|authori[sz]ed)|unverified|authenticat|relay|quota|(sending|rate|daily) limit|dmarc|\bspf\b|dkim`)

// kindOf is the one place that decides what the error of a session means.
func kindOf(err error) sink.FailureKind {
	_, isSetting := errors.AsType[settingError](err)
	_, isBadCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	_, isNotTLS := errors.AsType[tls.RecordHeaderError](err)
	reply := replyIn(err)
	switch {
	case isSetting, isBadCertificate, isNotTLS:
		return sink.Misconfigured
	case reply == nil, isTemporary(err):
		return sink.Transient
	case stepOf(err) == stepMessage && !aboutAccount().MatchString(reply.Msg):
		return sink.Refused
	default:
		return sink.Misconfigured
	}
}

func (s *server) failure(err error) error {
	return &sink.Failure{Kind: kindOf(err), Message: s.explain(err)}
}

// explain words errors of one session for the log.
func (s *server) explain(errs ...error) string {
	var parts []string
	for _, err := range errs {
		if failed, ok := errors.AsType[*stepError](err); ok {
			parts = append(parts, string(failed.step)+s.causeOf(failed))
		} else {
			parts = append(parts, s.quote(err.Error()))
		}
	}
	return s.address + ": " + strings.Join(parts, "; ")
}

// causeOf returns the words that follow the name of a step.
func (s *server) causeOf(failed *stepError) string {
	err := failed.err
	if reply := replyIn(err); reply != nil {
		verb := "refused"
		if isTemporary(err) {
			verb = "put off"
		}
		return fmt.Sprintf(" was %s: %d %s", verb, reply.Code, s.quote(reply.Msg))
	}
	// Nothing is masked in our own words, where a gap would give a password away.
	if setting, ok := errors.AsType[settingError](err); ok {
		return " failed: " + plaintext.Visible(plaintext.Prefix(string(setting), maxQuote))
	}
	cause := s.quote(err.Error())
	netErr, isNetErr := errors.AsType[net.Error](err)
	_, isUnsigned := errors.AsType[x509.UnknownAuthorityError](err)
	_, isNotTLS := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case isNetErr && netErr.Timeout():
		cause = fmt.Sprintf("timeout: no answer within %v", s.cfg.Timeout)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		cause = "the server closed the connection"
	case isUnsigned:
		cause += "; name its authority in ca_file"
	case isNotTLS && s.implicitTLS:
		cause = "the server does not speak TLS from the start; try smtp://"
	}
	if failed.step == stepMessage {
		cause += "; it may have arrived, and a retry has the same Message-ID"
	}
	return " failed: " + cause
}

// quote makes a server's words fit to be logged. It may repeat the login, as it
// was given or as it was sent.
func (s *server) quote(text string) string {
	if s.password != "" {
		encode := func(secret string) string { return base64.StdEncoding.EncodeToString([]byte(secret)) }
		// Scrub leaves a short word alone, but even a short password is one.
		for _, secret := range []string{encode("\x00" + s.user + "\x00" + s.password), encode(s.password), encode(s.user), s.password} {
			text = strings.ReplaceAll(text, secret, "[secret]")
		}
	}
	text = strings.Join(strings.Fields(s.cfg.Scrub(text)), " ")
	return plaintext.Visible(plaintext.Prefix(text, maxQuote))
}
