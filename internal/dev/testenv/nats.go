package testenv

import (
	"context"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A Broker is a real nats-server with JetStream, on loopback.
type Broker struct {
	*Process
	Name, Address string
	// Config is added to the server's own, and JetStreamConfig to its jetstream block.
	Config, JetStreamConfig string
	dir                     string
}

// NewBroker returns one that is not started yet.
func NewBroker(t testing.TB, name string) *Broker {
	return &Broker{Name: name, Address: FreeAddress(t), dir: t.TempDir()}
}

// URL returns where clients connect.
func (b *Broker) URL() string { return "nats://" + b.Address }

// Start starts the server, with the streams that it had before.
func (b *Broker) Start(t testing.TB) *Broker {
	t.Helper()
	config := fmt.Sprintf("server_name: %s\nlisten: %q\njetstream { store_dir: %q\n%s }\n%s\n", b.Name, b.Address, b.dir, b.JetStreamConfig, b.Config)
	b.Process = Start(t, exec.Command(Program(t, "nats-server"), "-c", Write(t, b.dir+"/server.conf", config)))
	Eventually(t, "the broker is ready", func() bool { return strings.Contains(b.Err.String(), "Server is ready") })
	return b
}

// StartCluster starts three servers, and returns them with their URLs.
func StartCluster(t testing.TB) ([]*Broker, string) {
	t.Helper()
	routes := []string{FreeAddress(t), FreeAddress(t), FreeAddress(t)}
	var brokers []*Broker
	var urls []string
	for i, route := range routes {
		b := NewBroker(t, fmt.Sprint("node", i))
		b.Config = fmt.Sprintf(`cluster { name: test, listen: %q, routes: ["nats://%s"] }`, route, strings.Join(routes, `", "nats://`))
		brokers = append(brokers, b.Start(t))
		urls = append(urls, b.URL())
	}
	return brokers, strings.Join(urls, ",")
}

// JetStream connects a client.
func JetStream(t testing.TB, url string, options ...nats.Option) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(url, append(options, nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond))...)
	Check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	Check(t, err)
	return js
}

// Retry repeats a request until it works, as during an election.
func Retry(t testing.TB, what string, request func(context.Context) error) {
	t.Helper()
	Eventually(t, what, func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		return request(ctx) == nil
	})
}

// AddStream makes a stream of the subjects under its name in lower case.
func AddStream(t testing.TB, js jetstream.JetStream, name string, replicas int) (stream jetstream.Stream) {
	t.Helper()
	Retry(t, "there is a stream "+name, func(ctx context.Context) (err error) {
		stream, err = js.CreateStream(ctx, jetstream.StreamConfig{Name: name, Subjects: []string{strings.ToLower(name) + ".>"}, Replicas: replicas})
		return err
	})
	return stream
}
