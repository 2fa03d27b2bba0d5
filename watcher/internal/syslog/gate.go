package syslog

import (
	"errors"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// drainTime bounds the reading of a socket that is to be closed.
const drainTime = time.Second

// A pollable is a socket or a connection.
type pollable interface {
	syscall.Conn
	SetDeadline(time.Time) error
}

// A gateState is how far a gate has closed. It only moves forward.
type gateState uint8

const (
	// gateOpen lets every read through.
	gateOpen gateState = iota
	// gateDraining lets reads through while input is waiting.
	gateDraining
	// gateOverrun says that input was still waiting when drainTime was over.
	gateOverrun
)

// A readGate ends the reading of a socket without dropping what the kernel has
// already taken from the sender.
type readGate struct {
	socket pollable

	mu    sync.Mutex
	state gateState
	// drainUntil is set by the first read after the gate was closed.
	drainUntil time.Time
}

// beforeRead sets the deadline of the next read, and reports whether to make it.
// Once the gate is closed, it returns true only while input is waiting.
func (g *readGate) beforeRead(deadline time.Time) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.state != gateOpen {
		if g.drainUntil.IsZero() {
			g.drainUntil = time.Now().Add(drainTime)
		}
		if !hasInput(g.socket) {
			return false
		}
		if time.Now().After(g.drainUntil) {
			g.state = gateOverrun
			return false
		}
		deadline = g.drainUntil
	}
	_ = g.socket.SetDeadline(deadline) // If this fails, so does the read.
	return true
}

// close starts the draining, and wakes a read that is waiting.
func (g *readGate) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.state == gateOpen {
		g.state = gateDraining
	}
	_ = g.socket.SetDeadline(time.Now()) // This fails only if reading has ended.
}

// leftInput reports whether input was still waiting when reading ended.
func (g *readGate) leftInput() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.state == gateOverrun
}

// hasInput reports whether a read or an accept would return at once.
func hasInput(socket syscall.Conn) bool {
	raw, err := socket.SyscallConn()
	if err != nil {
		return false
	}
	ready := 0
	_ = raw.Control(func(fd uintptr) {
		for {
			ready, err = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
			if !errors.Is(err, unix.EINTR) {
				return
			}
		}
	})
	return ready > 0
}
