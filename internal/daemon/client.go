package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/internal/store"
)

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
	return c.send(ctx, method, route, nil)
}

func (c Client) send(ctx context.Context, method, route string, content []byte) ([]byte, error) {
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
	request, err := http.NewRequestWithContext(ctx, method, "http://logkarp"+route, bytes.NewReader(content))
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
