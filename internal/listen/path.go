package listen

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"syscall"
)

// bindPath opens a Unix socket. Like /dev/log, it is open to whoever can reach
// its folder.
func bindPath(address Address) (*Socket, error) {
	removeStale(address)
	socket, err := bind(address, false)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(address.path, 0o666); err != nil {
		socket.Close()
		return nil, err
	}
	return socket, nil
}

// removeStale removes a socket file that nobody listens on.
func removeStale(address Address) {
	info, err := os.Lstat(address.path)
	if err != nil || info.Mode()&fs.ModeSocket == 0 {
		return
	}
	conn, err := net.Dial(address.Network, address.path)
	if err == nil {
		_ = conn.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(address.path) // If this fails, so does the bind, with a clear error.
	}
}
