package email

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"os"
	"strings"

	"github.com/logkarp/logkarp/configs"
)

// A server is the mail server of a config, with all that it takes to log in there.
type server struct {
	cfg configs.Sink
	// address is the host and the port.
	address string
	// implicitTLS is set for smtps://.
	implicitTLS bool
	tls         *tls.Config
	// user is empty if there is no login.
	user, password string
	// dial opens the connection.
	dial func(ctx context.Context, network, address string) (net.Conn, error)
}

func newServer(cfg configs.Sink) (*server, error) {
	u, err := url.Parse(cfg.URL)
	if err != nil {
		return nil, errors.New("url is not valid")
	}
	tlsConfig, err := cfg.TLS()
	if err != nil {
		return nil, err
	}
	s := &server{cfg: cfg, implicitTLS: u.Scheme == "smtps", user: u.User.Username()}
	s.password, _ = u.User.Password()
	s.tls = cmp.Or(tlsConfig, &tls.Config{MinVersion: tls.VersionTLS12})
	s.tls.ServerName = u.Hostname()
	defaultPort := "587"
	if s.implicitTLS {
		defaultPort = "465"
	}
	s.address = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), defaultPort))
	s.dial = (&net.Dialer{Timeout: cfg.Timeout}).DialContext
	return s, nil
}

// hasCertificateFiles reports whether the config shows that it counts on TLS.
func (s *server) hasCertificateFiles() bool { return s.cfg.CAFile != "" || s.cfg.CertFile != "" }

// isLoopback goes by the address that was reached, because a name can lead anywhere.
func isLoopback(peer net.Addr) bool {
	tcp, ok := peer.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback()
}

// isLocalRelay reports whether the peer is this machine's own mail server, used
// with no login. As installed, that offers STARTTLS with a certificate that nobody
// has signed, and there is nothing for TLS to protect.
func (s *server) isLocalRelay(peer net.Addr) bool {
	const relayPort = 25
	tcp, ok := peer.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback() && tcp.Port == relayPort && s.user == "" && !s.hasCertificateFiles()
}

// helloName returns this machine's name for EHLO. Servers often refuse one with
// no dot, and then an address literal is what RFC 5321 asks for.
func helloName(local net.Addr) string {
	name, _ := os.Hostname()
	isOdd := func(r rune) bool { return r <= ' ' || r > '~' || r == '_' }
	if strings.Contains(name, ".") && !strings.ContainsFunc(name, isOdd) {
		return name
	}
	tcp, ok := local.(*net.TCPAddr)
	switch {
	case !ok:
		return "localhost"
	case tcp.IP.To4() == nil:
		return "[IPv6:" + tcp.IP.String() + "]"
	default:
		return "[" + tcp.IP.String() + "]"
	}
}
