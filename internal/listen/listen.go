// Package listen binds the sockets that a config names, in such a way that a
// reload can change their addresses.
//
// A reload binds its sockets while the old ones are still open, because it may
// yet be refused. An address that is only spelled differently keeps its socket.
// One that overlaps an old one, as ":514" does "127.0.0.1:514", is bound beside it.
package listen

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// An Address is a resolved place to listen on. Two spellings of one place give
// equal values.
type Address struct {
	// Network is "tcp", "udp", "unix" or "unixgram".
	Network string

	path string     // The path is set for the two Unix networks.
	host netip.Addr // The zero value stands for all interfaces.
	port uint16
}

// Resolve looks up the host and the port of an address.
func Resolve(network, address string) (Address, error) {
	if network == "unix" || network == "unixgram" {
		return Address{Network: network, path: address}, nil
	}
	var resolved netip.AddrPort
	if network == "udp" {
		found, err := net.ResolveUDPAddr(network, address)
		if err != nil {
			return Address{}, err
		}
		resolved = found.AddrPort()
	} else {
		found, err := net.ResolveTCPAddr(network, address)
		if err != nil {
			return Address{}, err
		}
		resolved = found.AddrPort()
	}
	host := resolved.Addr().Unmap()
	if host.IsUnspecified() {
		host = netip.Addr{}
	}
	return Address{Network: network, host: host, port: resolved.Port()}, nil
}

// Overlaps reports whether some traffic would belong to both addresses.
func (a Address) Overlaps(b Address) bool {
	if a.Network != b.Network || a.path != b.path || a.port != b.port {
		return false
	}
	return a.host == b.host || !a.host.IsValid() || !b.host.IsValid()
}

// Covers reports whether a connection with the given local address could have
// come in on a.
func (a Address) Covers(local net.Addr) bool {
	tcp, ok := local.(*net.TCPAddr)
	return !ok || !a.host.IsValid() || a.host == tcp.AddrPort().Addr().Unmap()
}

func (a Address) String() string {
	if a.path != "" {
		return a.path
	}
	return (&net.TCPAddr{IP: a.host.AsSlice(), Zone: a.host.Zone(), Port: int(a.port)}).String()
}

// A Socket is bound to an address. It has either a Listener or Packets.
type Socket struct {
	Address  Address
	Listener net.Listener
	Packets  net.PacketConn

	handle handle
}

// A handle is what all kinds of socket in package net have in common.
type handle interface {
	syscall.Conn
	SetDeadline(time.Time) error
	Close() error
}

// Bind opens a socket. The sockets in leaving are those that the caller will
// close if it keeps the new one. They do not stand in its way, and go on working.
func Bind(address Address, leaving ...*Socket) (*Socket, error) {
	// A socket that was just closed lives on for a moment in a child process that
	// is being started.
	const tries, wait = 10, 25 * time.Millisecond
	for range tries - 1 {
		socket, err := bindBeside(address, leaving)
		if !errors.Is(err, syscall.EADDRINUSE) {
			return socket, err
		}
		time.Sleep(wait)
	}
	return bindBeside(address, leaving)
}

func bindBeside(address Address, leaving []*Socket) (*Socket, error) {
	if address.path != "" {
		return bindPath(address)
	}
	socket, err := bind(address, false)
	if !errors.Is(err, syscall.EADDRINUSE) {
		return socket, err
	}
	// The kernel lets sockets overlap if all of them have SO_REUSEPORT. The option
	// is taken back at once, so that a second daemon is still refused the port.
	for _, old := range leaving {
		if old.Address.Overlaps(address) {
			old.sharePort(true)
			defer old.sharePort(false)
			err = nil
		}
	}
	if err != nil {
		return nil, err
	}
	socket, err = bind(address, true)
	if err != nil {
		return nil, err
	}
	socket.sharePort(false)
	return socket, nil
}

func bind(address Address, sharePort bool) (*Socket, error) {
	config := net.ListenConfig{
		// A peer that has vanished is found out after about two and a half minutes.
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: time.Minute, Interval: 15 * time.Second, Count: 6},
	}
	if sharePort {
		config.Control = func(_, _ string, raw syscall.RawConn) error {
			setReusePort(raw, true)
			return nil
		}
	}
	if address.Network == "tcp" || address.Network == "unix" {
		listener, err := config.Listen(context.Background(), address.Network, address.String())
		if err != nil {
			return nil, err
		}
		return &Socket{Address: address, Listener: listener, handle: listener.(handle)}, nil
	}
	packets, err := config.ListenPacket(context.Background(), address.Network, address.String())
	if err != nil {
		return nil, err
	}
	return &Socket{Address: address, Packets: packets, handle: packets.(handle)}, nil
}

func (s *Socket) sharePort(on bool) {
	raw, err := s.SyscallConn()
	if err == nil {
		setReusePort(raw, on)
	}
}

// setReusePort reports no error, because the bind that depends on it does.
func setReusePort(raw syscall.RawConn, on bool) {
	value := 0
	if on {
		value = 1
	}
	_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, value) })
}

// SyscallConn gives access to the socket's descriptor.
func (s *Socket) SyscallConn() (syscall.RawConn, error) { return s.handle.SyscallConn() }

// SetDeadline limits the wait for a connection or a datagram.
func (s *Socket) SetDeadline(t time.Time) error { return s.handle.SetDeadline(t) }

// Close frees the address.
func (s *Socket) Close() { _ = s.handle.Close() }
