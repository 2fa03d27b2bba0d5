package syslog

import (
	"crypto/rand"
	"errors"
	"net"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/internal/listen"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

const maxConnections = 256

// A server reads messages from a socket and its connections.
type server struct {
	host   *feed.Host
	stream string
	// fragments is closed by shutDown, after the last one.
	fragments chan feed.Fragment
	lastKey   atomic.Int64
	readers   sync.WaitGroup

	mu     sync.Mutex
	source string
	socket *listen.Socket
	// gate ends the reading of socket.
	gate        *readGate
	connections map[*connection]struct{}
}

func newServer(host *feed.Host) *server {
	return &server{host: host, stream: rand.Text(), fragments: make(chan feed.Fragment, 64), connections: map[*connection]struct{}{}}
}

// serve starts to read from a socket, in place of the one before. Connections
// stay open if they could have come in on the new one.
func (s *server) serve(source string, socket *listen.Socket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.source = source
	if socket == s.socket {
		return
	}
	if s.gate != nil {
		s.gate.close()
	}
	for c := range s.connections {
		if !socket.Address.Covers(c.conn.LocalAddr()) {
			c.gate.close()
		}
	}
	gate := &readGate{socket: socket}
	s.socket = socket
	s.gate = gate
	s.readers.Go(func() {
		defer socket.Close()
		if socket.Listener != nil {
			s.accept(socket.Listener, gate)
		} else {
			s.receive(socket, gate)
		}
		if gate.leftInput() {
			s.gap("the socket was closed while messages were waiting in it")
		}
	})
}

// shutDown reads what the kernel has already taken, and closes everything.
func (s *server) shutDown() {
	s.mu.Lock()
	s.gate.close()
	s.socket = nil
	for c := range s.connections {
		c.gate.close()
	}
	s.mu.Unlock()
	s.readers.Wait()
	close(s.fragments)
}

func (s *server) sourceName() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.source
}

func (s *server) gap(reason string) { s.host.Gap(s.sourceName(), reason) }

// noteResult keeps the source's status in step with the socket's errors.
func (s *server) noteResult(err error) {
	switch {
	case err == nil:
		s.host.Report(s.sourceName(), "")
	case !errors.Is(err, os.ErrDeadlineExceeded):
		s.host.Report(s.sourceName(), err.Error())
		time.Sleep(250 * time.Millisecond)
	}
}

func (s *server) accept(listener net.Listener, gate *readGate) {
	for gate.beforeRead(time.Time{}) {
		conn, err := listener.Accept()
		s.noteResult(err)
		if err == nil {
			s.makeRoom()
			s.admit(newConnection(s, conn))
		}
	}
}

// makeRoom closes the longest idle connection if no other is allowed.
func (s *server) makeRoom() {
	var idlest *connection
	s.mu.Lock()
	if len(s.connections) >= maxConnections {
		for c := range s.connections {
			if idlest == nil || c.lastRead.Load().Before(*idlest.lastRead.Load()) {
				idlest = c
			}
		}
	}
	s.mu.Unlock()
	if idlest == nil {
		return
	}
	idlest.gate.close()
	<-idlest.done
	if !idlest.closedByPeer {
		s.host.Counters(s.sourceName()).Refused.Add(1)
		s.gap("the limit of " + strconv.Itoa(maxConnections) + " connections is reached, so the longest idle one was closed; its sender may lose a message")
	}
}

// admit starts to read a new connection.
func (s *server) admit(c *connection) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.connections[c] = struct{}{}
	if s.socket == nil || !s.socket.Address.Covers(c.conn.LocalAddr()) {
		c.gate.close() // It was waiting in a socket that is being closed.
	}
	s.readers.Go(func() {
		defer close(c.done)
		c.run()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.connections, c)
	})
}

func (s *server) newKey() string { return strconv.FormatInt(s.lastKey.Add(1), 10) }

// parseFragment parses a message, or the first piece of one. The result points into raw.
func parseFragment(raw []byte, key string, peer net.Addr) feed.Fragment {
	m := parseSyslog(raw)
	if m.fields["host"] == "" && peer != nil {
		host, _, err := net.SplitHostPort(peer.String())
		if err == nil {
			m.fields["host"] = host
		}
	}
	r := record.Record{Key: key, Host: m.fields["host"], Fields: m.fields, Stamp: []byte(m.stamp), Header: m.header}
	return feed.Fragment{Text: m.text, Record: r}
}
