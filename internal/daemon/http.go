package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/logkarp/logkarp/internal/listen"
)

const (
	statusTimeout      = 5 * time.Second
	maxHTTPConnections = 32
)

// An httpServer is bound when it is made, and serves from start on. A nil one
// does nothing.
type httpServer struct {
	// socket is nil for the control socket, which no reload changes.
	socket   *listen.Socket
	listener net.Listener
	server   *http.Server
	serving  sync.WaitGroup
}

func newHTTPServer(listener net.Listener, handler http.Handler, log *slog.Logger) *httpServer {
	return &httpServer{listener: netutil.LimitListener(listener, maxHTTPConnections), server: &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}}
}

func (s *httpServer) start() {
	if s != nil {
		s.serving.Go(func() { _ = s.server.Serve(s.listener) }) // It returns at close.
	}
}

func (s *httpServer) close() {
	if s != nil {
		_ = s.server.Close()
		_ = s.listener.Close() // The server knows it only once it has started.
		s.serving.Wait()
	}
}

// listenHTTP binds /metrics and /healthz. Both only read, and show no log text.
// It returns the running server, which may be nil, if that has the same address.
func (d *daemon) listenHTTP(hostPort string, running *httpServer) (*httpServer, error) {
	address, err := listen.Resolve("tcp", hostPort)
	if err != nil {
		return nil, fmt.Errorf("[http] %w", err)
	}
	var leaving []*listen.Socket
	if running != nil {
		if running.socket.Address == address {
			return running, nil
		}
		leaving = append(leaving, running.socket)
	}
	socket, err := listen.Bind(address, leaving...)
	if err != nil {
		return nil, fmt.Errorf("[http] %w", err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", d.withStatus(serveMetrics))
	mux.HandleFunc("GET /healthz", d.withStatus(func(w http.ResponseWriter, _ *http.Request, s *Status) {
		if troubles := s.troubles(time.Now()); len(troubles) > 0 {
			http.Error(w, strings.Join(troubles, "\n"), http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok")
	}))
	s := newHTTPServer(socket.Listener, mux, d.log)
	s.socket = socket
	s.server.WriteTimeout = 6 * statusTimeout
	return s, nil
}

func (d *daemon) withStatus(serve func(http.ResponseWriter, *http.Request, *Status)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), statusTimeout)
		defer cancel()
		status, err := d.status(ctx)
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		serve(w, r, status)
	}
}
