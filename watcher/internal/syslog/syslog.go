// Package syslog receives syslog messages on a socket.
//
// It reads RFC 5424 and RFC 3164, over UDP, TCP and Unix sockets. What fits neither
// is kept as text. A stop or a reload first reads what the kernel has already
// taken from the senders, and a loss that can be seen is counted as a gap.
package syslog

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/listen"
	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// A syslogFeed turns the messages of a server into batches. They cannot be
// asked for again, so it has no position.
//
// A reload that changes the source makes a new feed. If that listens in the same
// place, it inherits the server, with its connections and what is waiting there.
type syslogFeed struct {
	host   *feed.Host
	source configs.Source
	socket *listen.Socket
	server *server
	// predecessor is the feed whose server this one inherits, until it has started.
	predecessor *syslogFeed
	// inherited is set while a new feed is to take over the server.
	inherited atomic.Bool
}

// New is the [feed.Constructor] of syslog sources. It binds the source's address,
// unless one of the feeds that the reload would stop has done so.
func New(host *feed.Host, source configs.Source, reload feed.Reload) (feed.Feed, error) {
	address, err := listenAddress(source)
	if err != nil {
		return nil, err
	}
	s := &syslogFeed{host: host, source: source}
	var leaving []*listen.Socket
	for _, old := range overlapping(reload.Leaving, address) {
		leaving = append(leaving, old.socket)
		if !old.inherited.Load() && (s.predecessor == nil || old.socket.Address == address) {
			s.predecessor = old
		}
	}
	if others := overlapping(reload.Staying, address); len(others) > 0 {
		return nil, fmt.Errorf("listen %s: address already in use by source %q", source.Listen, others[0].source.Name)
	}
	if s.predecessor != nil && s.predecessor.socket.Address == address {
		s.socket = s.predecessor.socket
	} else {
		s.socket, err = listen.Bind(address, leaving...)
	}
	if err != nil {
		return nil, err
	}
	if s.predecessor != nil {
		s.predecessor.inherited.Store(true)
	}
	return s, nil
}

func listenAddress(source configs.Source) (listen.Address, error) {
	scheme, address, _ := strings.Cut(source.Listen, "://")
	networks := map[string]string{"udp": "udp", "tcp": "tcp", "unix": "unixgram", "unixstream": "unix"}
	return listen.Resolve(networks[scheme], address)
}

// overlapping returns the syslog feeds that listen where a socket at address would.
func overlapping(feeds []feed.Feed, address listen.Address) (found []*syslogFeed) {
	for _, f := range feeds {
		if other, ok := f.(*syslogFeed); ok && other.socket.Address.Overlaps(address) {
			found = append(found, other)
		}
	}
	return found
}

// Discard frees a feed that was never started.
func (s *syslogFeed) Discard() {
	if s.predecessor != nil {
		s.predecessor.inherited.Store(false)
	}
	if s.predecessor != nil && s.predecessor.socket == s.socket {
		return
	}
	if s.predecessor != nil && hasInput(s.socket) {
		s.host.Gap(s.predecessor.source.Name, "messages came to the socket of a config that was then refused")
	}
	s.socket.Close()
}

func (s *syslogFeed) Open() record.Batch {
	if s.predecessor != nil {
		s.server = s.predecessor.server
		s.predecessor = nil
	} else {
		s.server = newServer(s.host)
	}
	s.server.serve(s.source.Name, s.socket)
	return record.Batch{}
}

func (s *syslogFeed) Run(ctx context.Context) {
	out := frame.Builder{Origin: frame.NewOrigin(s.server.stream, "", s.source)}
	for ctx.Err() == nil {
		select {
		case first := <-s.server.fragments:
			s.sendFrom(first, &out)
		case <-ctx.Done():
		}
	}
	if s.inherited.Load() {
		return
	}
	go s.server.shutDown()
	for first := range s.server.fragments {
		s.sendFrom(first, &out)
	}
	s.host.Send(record.Batch{Blocks: []*record.Block{{Origin: out.Origin, Ended: true}}})
}

// sendFrom sends a fragment, and those that are waiting behind it, as one batch.
func (s *syslogFeed) sendFrom(first feed.Fragment, out *frame.Builder) {
	first.AddTo(out)
	for size := len(first.Text); size < record.BufferSize && len(s.server.fragments) > 0; {
		next := <-s.server.fragments
		next.AddTo(out)
		size += len(next.Text) + 1
		if next.Record.Header != nil {
			size += len(next.Record.Header.Text)
		}
	}
	s.host.Send(record.Batch{Blocks: out.Take()})
}
