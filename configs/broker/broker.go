// Package broker connects to NATS JetStream as a config says. The nats source
// and the nats sink share it.
package broker

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/configs"
)

const dialTimeout = 3 * time.Second

// Connect tries once to reach a server. From then on the connection mends
// itself, until it is closed or ctx ends. Its errors may hold secrets.
func Connect(ctx context.Context, c configs.Connection, opts ...jetstream.JetStreamOpt) (jetstream.JetStream, error) {
	options := []nats.Option{
		nats.Name("logkarp"),
		nats.SetCustomDialer(dialer{ctx}),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(500 * time.Millisecond),
		nats.ReconnectBufSize(-1), // The queue on the disk is the buffer.
		nats.PingInterval(10 * time.Second),
		// The default handler prints. Callers see what fails without it.
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}
	if c.Token != "" {
		options = append(options, nats.Token(c.Token))
	}
	if c.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(c.CredentialsFile))
	}
	config, err := c.TLS()
	if err != nil {
		return nil, err
	}
	if config != nil {
		options = append(options, nats.Secure(config))
	}
	conn, err := nats.Connect(c.URL, options...)
	if errors.Is(err, nats.ErrNoServers) {
		return nil, errors.New("no NATS server is reachable at the url")
	}
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn, opts...)
	if err != nil {
		conn.Close()
	}
	return js, err
}

// A dialer gives up when its context ends, which the library's own does not.
type dialer struct{ ctx context.Context }

func (d dialer) Dial(network, address string) (net.Conn, error) {
	return (&net.Dialer{Timeout: dialTimeout}).DialContext(d.ctx, network, address)
}

// CreateHint returns the command that makes a missing stream.
func CreateHint(stream, subject string) string {
	return fmt.Sprintf("create it with: nats stream add %s --subjects '%s' --storage file --defaults", stream, subject)
}
