package watcher

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
)

// A socket is where a syslog source listens: a listener, or a packet socket.
type socket struct {
	listener net.Listener
	packets  net.PacketConn
}

// listen binds an address. If a running source has it, its socket is shared
// instead, so that a reload drops nothing that is waiting there.
func listen(url string, predecessor *socket) (*socket, error) {
	if predecessor != nil {
		return predecessor.duplicate()
	}
	scheme, address, _ := strings.Cut(url, "://")
	network := map[string]string{"udp": "udp", "tcp": "tcp", "unix": "unixgram", "unixstream": "unix"}[scheme]
	local := strings.HasPrefix(network, "unix")
	if local {
		removeStale(network, address)
	}
	var s socket
	var err error
	if network == "tcp" || network == "unix" {
		s.listener, err = net.Listen(network, address)
	} else {
		s.packets, err = net.ListenPacket(network, address)
	}
	if err != nil {
		return nil, err
	}
	if l, ok := s.listener.(*net.UnixListener); ok {
		l.SetUnlinkOnClose(false) // a successor may be using it
	}
	if c, ok := s.packets.(*net.UDPConn); ok {
		_ = c.SetReadBuffer(8 << 20) // as far as net.core.rmem_max allows
	}
	if local {
		// Like /dev/log, it is open to whoever can reach its folder.
		if err := os.Chmod(address, 0o666); err != nil {
			s.close()
			return nil, err
		}
	}
	return &s, nil
}

// removeStale removes a socket file that nobody listens on.
func removeStale(network, path string) {
	if info, err := os.Lstat(path); err != nil || info.Mode()&fs.ModeSocket == 0 {
		return
	}
	if conn, err := net.Dial(network, path); err == nil {
		_ = conn.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(path) // if that fails, so does the bind, with a clear error
	}
}

func (s *socket) duplicate() (*socket, error) {
	type filer interface{ File() (*os.File, error) }
	original, ok := s.packets.(filer)
	if !ok {
		if original, ok = s.listener.(filer); !ok {
			return nil, fmt.Errorf("cannot take over a %T", s.listener)
		}
	}
	file, err := original.File()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var twin socket
	if s.listener != nil {
		twin.listener, err = net.FileListener(file)
	} else {
		twin.packets, err = net.FilePacketConn(file)
	}
	return &twin, err
}

func (s *socket) close() {
	if s.listener != nil {
		_ = s.listener.Close()
	} else {
		_ = s.packets.Close()
	}
}
