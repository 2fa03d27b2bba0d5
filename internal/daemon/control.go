package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/internal/store"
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
	_ = os.Remove(filepath.Join(stateDir, socketName)) // stale, since we hold the lock
	// On Linux the file takes the descriptor's mode, so it is never open to others.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = syscall.Fchmod(int(fd), 0o600) })
	}}
	err = withSocketPath(stateDir, func(path string) error {
		if listener, err = config.Listen(ctx, "unix", path); err != nil {
			return err
		}
		if unix, ok := listener.(*net.UnixListener); ok {
			unix.SetUnlinkOnClose(false)
		}
		return os.Chmod(path, 0o600)
	})
	return listener, err
}

func (d *daemon) serveControl(ctx context.Context, group *sync.WaitGroup) {
	listener, err := listenControl(ctx, d.stateDir)
	if err != nil {
		d.log.Warn("logkarp status, reload and resend will not work", "error", err)
		return
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /status", d.withStatus(func(w http.ResponseWriter, _ *http.Request, s *Status) {
		_ = json.NewEncoder(w).Encode(s) // the caller has gone
	}))
	mux.HandleFunc("POST /reload", func(w http.ResponseWriter, r *http.Request) {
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
	})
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
		counts, err := d.resend(r.Context(), r.URL.Query().Get("sink"))
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		_ = json.NewEncoder(w).Encode(counts) // the caller has gone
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

// A Client talks to the daemon that uses a state folder.
type Client struct{ StateDir string }

// A Refusal is the reason why the daemon did not do as it was asked.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// ErrNotRunning says that no daemon uses a state folder.
var ErrNotRunning = errors.New("logkarp is not running")

// Status returns the daemon's status.
func (c Client) Status(ctx context.Context) (*Status, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*statusTimeout)
	defer cancel()
	body, err := c.call(ctx, http.MethodGet, "/status")
	if err != nil {
		return nil, err
	}
	status := new(Status)
	return status, json.Unmarshal(body, status)
}

// Reload returns when the daemon has reloaded, or with its [Refusal].
func (c Client) Reload(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	_, err := c.call(ctx, http.MethodPost, "/reload")
	return err
}

// Resend returns when the daemon has queued a sink's rejected events again.
func (c Client) Resend(ctx context.Context, sink string) (store.Resent, error) {
	var counts store.Resent
	body, err := c.call(ctx, http.MethodPost, "/resend?sink="+url.QueryEscape(sink))
	if err != nil {
		return counts, err
	}
	err = json.Unmarshal(body, &counts)
	return counts, err
}

func (c Client) call(ctx context.Context, method, route string) ([]byte, error) {
	var conn net.Conn
	err := withSocketPath(c.StateDir, func(path string) (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", path)
		return err
	})
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("only the daemon's user and root may use %s: try sudo", filepath.Join(c.StateDir, socketName))
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w with the state folder %s (see --config and --state-dir)", ErrNotRunning, c.StateDir)
	case err != nil:
		return nil, err
	}
	defer conn.Close()
	transport := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return conn, nil }}
	request, err := http.NewRequestWithContext(ctx, method, "http://logkarp"+route, nil)
	if err != nil {
		return nil, err
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, fmt.Errorf("the daemon did not answer: %w", err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return nil, Refusal(strings.TrimSpace(string(body)))
	}
	return body, err
}
