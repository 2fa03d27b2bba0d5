package watcher

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/listen"
)

// A syslogFeed turns the messages of a server into batches. They cannot be
// asked for again, so it has no position.
//
// A reload that changes the source makes a new feed. If that listens in the same
// place, it inherits the server, with its connections and what is waiting there.
type syslogFeed struct {
	w      *Watcher
	source configs.Source
	socket *listen.Socket
	server *syslogServer
	// predecessor is the feed whose server this one inherits, until it has started.
	predecessor *syslogFeed
	// inherited is set before the feed is stopped, if its server is to live on.
	inherited bool
}

// newSyslog binds the source's address, unless one of the feeds that the reload
// would stop has done so.
func (w *Watcher) newSyslog(source configs.Source, plan *Plan) (*feed, error) {
	address, err := syslogAddress(source)
	if err != nil {
		return nil, err
	}
	s := &syslogFeed{w: w, source: source}
	var leaving []*listen.Socket
	for _, old := range plan.leaving {
		if old.syslog == nil || !old.syslog.socket.Address.Overlaps(address) {
			continue
		}
		leaving = append(leaving, old.syslog.socket)
		if !plan.inherits(old.syslog) && (s.predecessor == nil || old.syslog.socket.Address == address) {
			s.predecessor = old.syslog
		}
	}
	for _, other := range plan.feeds {
		if other.syslog != nil && other.syslog.socket.Address.Overlaps(address) {
			return nil, fmt.Errorf("listen %s: address already in use by source %q", source.Listen, other.source.Name)
		}
	}
	if s.predecessor != nil && s.predecessor.socket.Address == address {
		s.socket = s.predecessor.socket
	} else {
		s.socket, err = listen.Bind(address, leaving...)
	}
	if err != nil {
		return nil, err
	}
	return &feed{source: source, syslog: s, open: s.open, run: s.run}, nil
}

func syslogAddress(source configs.Source) (listen.Address, error) {
	scheme, address, _ := strings.Cut(source.Listen, "://")
	networks := map[string]string{"udp": "udp", "tcp": "tcp", "unix": "unixgram", "unixstream": "unix"}
	return listen.Resolve(networks[scheme], address)
}

// inherits reports whether a feed of the plan takes over the server of old.
func (p *Plan) inherits(old *syslogFeed) bool {
	return slices.ContainsFunc(p.feeds, func(f *feed) bool { return f.syslog != nil && f.syslog.predecessor == old })
}

// discard frees a feed that was never started.
func (s *syslogFeed) discard() {
	if s.predecessor != nil && s.predecessor.socket == s.socket {
		return
	}
	if s.predecessor != nil && hasInput(s.socket) {
		s.w.gap(s.predecessor.source.Name, "messages came to the socket of a config that was then refused")
	}
	s.socket.Close()
}

func (s *syslogFeed) open() Batch {
	if s.predecessor != nil {
		s.server = s.predecessor.server
		s.predecessor = nil
	} else {
		s.server = newSyslogServer(s.w)
	}
	s.server.serve(s.source.Name, s.socket)
	return Batch{}
}

func (s *syslogFeed) run(ctx context.Context) {
	out := builder{origin: newOrigin(s.server.stream, "", s.source)}
	for ctx.Err() == nil {
		select {
		case first := <-s.server.fragments:
			s.sendFrom(first, &out)
		case <-ctx.Done():
		}
	}
	if s.inherited {
		return
	}
	go s.server.shutDown()
	for first := range s.server.fragments {
		s.sendFrom(first, &out)
	}
	s.w.send(Batch{Blocks: []*Block{{Origin: out.origin, Ended: true}}})
}

// sendFrom sends a fragment, and those that are waiting behind it, as one batch.
func (s *syslogFeed) sendFrom(first fragment, out *builder) {
	addFragment(out, first)
	for size := len(first.text); size < BufferSize && len(s.server.fragments) > 0; {
		next := <-s.server.fragments
		addFragment(out, next)
		size += len(next.text) + 1
		if next.record.Header != nil {
			size += len(next.record.Header.Text)
		}
	}
	s.w.send(Batch{Blocks: out.take()})
}
