package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
)

const (
	heartbeatEvery   = time.Minute
	heartbeatTimeout = 20 * time.Second
)

// beat fetches heartbeat_url each minute while the daemon is healthy, and at once when that is a new one.
func (d *daemon) beat(ctx context.Context) {
	ticker := time.NewTicker(heartbeatEvery)
	defer ticker.Stop()
	for {
		address := d.version().cfg.HeartbeatURL
		var err error
		if address != "" && d.isHealthy(ctx) {
			err = ping(ctx, address)
		}
		if ctx.Err() == nil {
			d.noteHeartbeat(err)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-d.heartbeatChanged:
		}
	}
}

// isHealthy reports whether /healthz would say ok.
func (d *daemon) isHealthy(ctx context.Context) bool {
	asking, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	status, err := d.status(asking)
	return err == nil && len(status.troubles(time.Now())) == 0
}

// ping returns an error that holds no more of the URL than its host.
func ping(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, heartbeatTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return errors.New("the URL is not valid")
	}
	request.Header.Set("User-Agent", "logkarp")
	// A transport by itself follows no redirect, which would hand the URL on.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}
	if password, ok := request.URL.User.Password(); ok {
		request.SetBasicAuth(request.URL.User.Username(), password)
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return fmt.Errorf("%s: %s", request.URL.Host, plaintext.Visible(configs.Connection{URL: address}.Scrub(err.Error())))
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s answered %d %s", request.URL.Host, response.StatusCode, http.StatusText(response.StatusCode))
	}
	return nil
}

func (d *daemon) noteHeartbeat(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err == nil {
		d.heartbeatError = ""
		return
	}
	if d.heartbeatError == "" {
		d.log.Warn("the heartbeat cannot be sent; it is tried again each minute", "error", err)
	}
	d.heartbeatError = err.Error()
}
