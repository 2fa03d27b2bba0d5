package watcher

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/configs"
)

const (
	maxConnections = 256
	maxDatagram    = 256 << 10 // UDP allows less, and a Unix socket this by default
)

// A syslogServer receives messages. They cannot be asked for again, so it has
// no position.
type syslogServer struct {
	w        *Watcher
	source   configs.Source
	socket   *socket
	messages chan message
	sequence atomic.Int64
}

// A message is a record, or a piece of one, on its way into a block.
type message struct {
	text   []byte
	record Record
	piece  Piece
}

func (w *Watcher) newSyslog(source configs.Source) (*feed, error) {
	var predecessor *socket
	for _, f := range w.running {
		if f.source.Listen == source.Listen {
			predecessor = f.socket
		}
	}
	sock, err := listen(source.Listen, predecessor)
	if err != nil {
		return nil, err
	}
	s := &syslogServer{w: w, source: source, socket: sock, messages: make(chan message, 64)}
	return &feed{source: source, socket: sock, run: s.run}, nil
}

func (s *syslogServer) run(ctx context.Context) {
	go func() {
		defer close(s.messages)
		defer context.AfterFunc(ctx, s.socket.close)()
		if s.socket.listener != nil {
			s.accept(ctx)
		} else {
			s.receive(ctx)
		}
	}()
	out := builder{origin: newOrigin(rand.Text(), "", s.source)}
	for m := range s.messages {
		out.add(m.text, m.record, m.piece)
		for size := len(m.text); size < BufferSize && len(s.messages) > 0; size += len(m.text) + 1 {
			m = <-s.messages
			out.add(m.text, m.record, m.piece)
		}
		s.w.send(Batch{Blocks: out.take()})
	}
	s.w.send(Batch{Blocks: []*Block{{Origin: out.origin, Ended: true}}})
}

// newMessage parses a message, or the first piece of one.
func (s *syslogServer) newMessage(p *syslogParser, raw []byte, peer net.Addr) message {
	text, fields := p.parse(raw)
	if peer != nil && fields["host"] == "" {
		if host, _, err := net.SplitHostPort(peer.String()); err == nil {
			fields["host"] = host
		}
	}
	key := strconv.FormatInt(s.sequence.Add(1), 10)
	return message{text: bytes.Clone(text), record: Record{Key: key, Host: fields["host"], Fields: fields}}
}

func trimFrame(raw []byte) []byte { return bytes.TrimRight(raw, "\r\n\x00") }

func (s *syslogServer) receive(ctx context.Context) {
	buf, parser := make([]byte, maxDatagram), newSyslogParser()
	for {
		n, peer, err := s.socket.packets.ReadFrom(buf)
		if n == len(buf) {
			s.w.count(s.source.Name).gaps.Add(1)
			s.w.log.Warn("a datagram was cut off", "source", s.source.Name, "limit", maxDatagram)
		}
		if raw := trimFrame(buf[:n]); len(raw) > 0 {
			s.messages <- s.newMessage(parser, raw, peer)
		}
		if err != nil && !s.retry(ctx, err) {
			return
		}
	}
}

// retry reports whether the socket is worth another try after an error.
func (s *syslogServer) retry(ctx context.Context, err error) bool {
	if errors.Is(err, net.ErrClosed) {
		return false
	}
	s.w.log.Warn("cannot receive; will keep trying", "source", s.source.Name, "error", err)
	return sleep(ctx, time.Second)
}

func (s *syslogServer) accept(ctx context.Context) {
	var connections sync.WaitGroup
	defer connections.Wait()
	slots := make(chan struct{}, maxConnections)
	var warned time.Time
	for {
		conn, err := s.socket.listener.Accept()
		if err != nil {
			if s.retry(ctx, err) {
				continue
			}
			return
		}
		select {
		case slots <- struct{}{}:
			connections.Go(func() {
				defer func() { <-slots }()
				s.serve(ctx, conn)
			})
		default:
			_ = conn.Close()
			if s.w.count(s.source.Name).refused.Add(1); time.Since(warned) > time.Minute {
				warned = time.Now()
				s.w.log.Warn("too many connections; refusing new ones", "source", s.source.Name, "limit", maxConnections)
			}
		}
	}
}

func (s *syslogServer) serve(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	frames := frameReader{r: bufio.NewReader(conn), limit: min(int(s.source.MaxLineSize), maxCarry) + maxHeader}
	parser := newSyslogParser()
	var m message
	for {
		// A deadline for each frame, so that a trickle cannot hold a slot.
		_ = conn.SetReadDeadline(time.Now().Add(s.w.timing.maxIdle))
		raw, more, err := frames.next()
		if !more {
			raw = trimFrame(raw)
		}
		switch continued := m.piece == More; {
		case continued:
			m.text, m.piece = bytes.Clone(raw), Last
		case len(raw) > 0:
			m = s.newMessage(parser, raw, conn.RemoteAddr())
		case err == nil:
			continue
		default:
			return
		}
		if more {
			m.piece = More
		}
		if s.messages <- m; err != nil {
			return
		}
	}
}
