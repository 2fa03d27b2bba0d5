package syslog

import (
	"errors"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// A connection reads the messages that one sender writes to a stream socket.
type connection struct {
	server   *server
	conn     net.Conn
	gate     *readGate
	lastRead atomic.Pointer[time.Time]
	// done is closed when reading has ended. closedByPeer is valid from then on.
	done         chan struct{}
	closedByPeer bool

	frames frameSplitter
	// key is set while a message has been sent in part.
	key string
	// longRecord is the record of a message whose start has left the splitter.
	longRecord *record.Record
	// pausesSent counts the Paused pieces since the last read.
	pausesSent int
}

func newConnection(s *server, conn net.Conn) *connection {
	c := &connection{server: s, conn: conn, gate: &readGate{socket: conn.(pollable)}, done: make(chan struct{})}
	c.lastRead.Store(new(time.Now()))
	return c
}

func (c *connection) run() {
	defer c.conn.Close()
	buf := make([]byte, 16<<10)
	var deadline time.Time
	for c.gate.beforeRead(deadline) {
		n, err := c.conn.Read(buf)
		switch {
		case err == nil:
			c.lastRead.Store(new(time.Now()))
			c.frames.write(buf[:n])
			c.sendFrames()
			c.pausesSent = 0
			deadline = c.nextPause()
		case !errors.Is(err, os.ErrDeadlineExceeded):
			c.closedByPeer = true
			c.finish(errors.Is(err, io.EOF))
			return
		case !deadline.IsZero() && !time.Now().Before(deadline):
			c.sendPause()
			deadline = c.nextPause()
		}
	}
	if c.gate.leftInput() {
		c.server.gap("a connection was closed while messages were waiting in it")
	}
	c.finish(false)
}

// inMessage reports whether a message has begun and not ended.
func (c *connection) inMessage() bool { return c.key != "" || len(trimFrame(c.frames.pending)) > 0 }

// nextPause returns when the unfinished message is due, or the zero time.
func (c *connection) nextPause() time.Time {
	wait := c.server.host.Pauses
	switch {
	case !c.inMessage() || c.pausesSent > 1:
		return time.Time{}
	case c.pausesSent == 0:
		return time.Now().Add(wait.Long)
	default:
		return time.Now().Add(wait.Overdue - wait.Long)
	}
}

func (c *connection) sendFrames() {
	for {
		text, complete := c.frames.next()
		switch {
		case text == nil:
			return
		case complete:
			c.sendEnd(text)
		default:
			f := c.fragment(text, record.More)
			c.longRecord = new(f.Record)
			c.server.fragments <- f
		}
	}
}

// fragment makes a piece of the current message. Until the message proves too
// long to hold, each piece is all of it so far, because a pause may have fallen
// inside its header.
func (c *connection) fragment(text []byte, piece record.Piece) feed.Fragment {
	if c.longRecord != nil {
		return feed.Fragment{Text: text, Record: *c.longRecord, Piece: piece}
	}
	if c.key == "" {
		c.key = c.server.newKey()
	}
	f := parseFragment(text, c.key, c.conn.RemoteAddr())
	f.Piece = piece
	f.Anew = true
	return f
}

// sendEnd sends a whole message, or the end of one.
func (c *connection) sendEnd(text []byte) {
	text = trimFrame(text)
	switch {
	case c.key != "":
		c.server.fragments <- c.fragment(text, record.Last)
	case len(text) > 0:
		c.server.fragments <- c.fragment(text, record.Whole)
	}
	c.key = ""
	c.longRecord = nil
}

// unfinished returns what has come of the current message as a Paused piece.
func (c *connection) unfinished() feed.Fragment {
	if c.longRecord != nil {
		return c.fragment(c.frames.take(len(c.frames.pending)), record.Paused)
	}
	return c.fragment(trimFrame(c.frames.pending), record.Paused)
}

func (c *connection) sendPause() {
	f := c.unfinished()
	f.Overdue = c.pausesSent > 0
	c.server.fragments <- f
	c.pausesSent++
}

// finish deals with a message that has no end. A sender may end its last message
// by closing the connection in order, unless it has promised a length.
func (c *connection) finish(closedInOrder bool) {
	if !c.inMessage() {
		return
	}
	if closedInOrder && c.frames.state != inCountedFrame {
		c.sendEnd(c.frames.pending)
		return
	}
	if c.frames.state == inCountedFrame {
		c.server.gap("a connection ended in the middle of a message")
	}
	f := c.unfinished()
	f.Overdue = true
	f.Abandoned = true
	c.server.fragments <- f
}
