package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"syscall"
)

// The control socket speaks HTTP. Only its owner, and root, can connect.
const socketName = "control.sock"

// withSocketPath passes the socket's address. A Unix socket's path has about a
// hundred bytes at most, so a longer one goes through the open folder.
func withSocketPath(stateDir string, use func(path string) error) error {
	path := filepath.Join(stateDir, socketName)
	if len(path) < 100 {
		return use(path)
	}
	dir, err := os.Open(stateDir)
	if err != nil {
		return err
	}
	defer dir.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), socketName))
}

func listenControl(ctx context.Context, stateDir string) (listener net.Listener, err error) {
	_ = os.Remove(filepath.Join(stateDir, socketName)) // It is stale, since this daemon holds the lock.
	// On Linux the file takes the descriptor's mode, so it is never open to others.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = syscall.Fchmod(int(fd), 0o600) })
	}}
	err = withSocketPath(stateDir, func(path string) error {
		listener, err = config.Listen(ctx, "unix", path)
		if err != nil {
			return err
		}
		if unix, ok := listener.(*net.UnixListener); ok {
			unix.SetUnlinkOnClose(false)
		}
		return os.Chmod(path, 0o600)
	})
	return listener, err
}

// serveControl serves the control socket until ctx ends.
func (d *daemon) serveControl(ctx context.Context, group *sync.WaitGroup) {
	listener, err := listenControl(ctx, d.stateDir)
	if err != nil {
		d.log.Warn("logkarp status, reload and resend will not work", "error", err)
		return
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /status", d.withStatus(func(w http.ResponseWriter, _ *http.Request, s *Status) {
		_ = json.NewEncoder(w).Encode(s) // An error means that the caller has gone.
	}))
	mux.HandleFunc("POST /reload", d.serveReload)
	mux.HandleFunc("GET /web", d.serveWebAddress)
	mux.HandleFunc("POST /mute", d.serveMute)
	mux.HandleFunc("POST /unmute", d.serveUnmute)
	// Closing the server does not wait for a resend, which has to end before the
	// store is closed.
	var resending sync.RWMutex
	mux.HandleFunc("POST /resend", func(w http.ResponseWriter, r *http.Request) {
		resending.RLock()
		defer resending.RUnlock()
		if ctx.Err() != nil {
			http.Error(w, "the daemon is stopping", http.StatusServiceUnavailable)
			return
		}
		d.serveResend(w, r)
	})
	server := newHTTPServer(listener, mux, d.log)
	server.start()
	group.Go(func() {
		<-ctx.Done()
		server.close()
		resending.Lock()
		defer resending.Unlock()
		_ = os.Remove(filepath.Join(d.stateDir, socketName))
	})
}

func (d *daemon) serveReload(w http.ResponseWriter, r *http.Request) {
	answer := make(chan error, 1)
	select {
	case d.reloads <- answer:
	case <-r.Context().Done():
	}
	select {
	case err := <-answer:
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
		}
	case <-r.Context().Done():
	}
}

func (d *daemon) serveResend(w http.ResponseWriter, r *http.Request) {
	counts, err := d.resend(r.Context(), r.URL.Query().Get("sink"))
	if err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
		return
	}
	_ = json.NewEncoder(w).Encode(counts) // An error means that the caller has gone.
}
