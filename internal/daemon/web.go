package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"golang.org/x/net/netutil"

	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/internal/listen"
	"github.com/logkarp/logkarp/internal/web"
)

const (
	// A browser holds up to six connections, so the page takes more than [http] does.
	maxWebConnections = 128
	webIdleTimeout    = 20 * time.Second
)

// ErrNoPage says that a config does not ask for the page.
var ErrNoPage = errors.New(`the config has no page: add [web] with listen = "127.0.0.1:9472"`)

// A webServer is a version's page. It is zero unless the config asks for one.
type webServer struct {
	// server is shared with the version before, if that has the same address. It
	// serves the page of whichever version is in use.
	server *httpServer
	page   http.Handler
	// address has the token.
	address string
}

// prepareWeb makes the page of a version, and binds its address.
func (d *daemon) prepareWeb(v *version, running webServer) (webServer, error) {
	cfg := v.cfg.Web
	if cfg.Listen == "" {
		return webServer{}, nil
	}
	if d.stateDir == "" {
		return webServer{}, errors.New("[web] needs a state folder of its own: set state_dir")
	}
	token := cfg.Token
	if token == "" {
		var err error
		token, err = web.KeepToken(d.stateDir)
		if err != nil {
			return webServer{}, fmt.Errorf("[web] cannot keep its token: %w", err)
		}
	}
	page, err := web.New(d.pageOptions(v, token))
	if err != nil {
		return webServer{}, fmt.Errorf("[web] %w", err)
	}
	server, err := d.listenWeb(cfg.Listen, running.server)
	if err != nil {
		return webServer{}, fmt.Errorf("[web] %w", err)
	}
	return webServer{server: server, page: page, address: web.Address(cfg.Listen, cfg.URL, token)}, nil
}

func (d *daemon) pageOptions(v *version, token string) web.Options {
	host, _ := os.Hostname() // The page does without a name.
	opts := web.Options{Daemon: pageDaemon{d}, Token: token, URL: v.cfg.Web.URL, Host: host, Version: d.opts.Version}
	for _, rule := range v.cfg.Rules {
		if !rule.Silent {
			opts.Rules = append(opts.Rules, rule.Name)
		}
	}
	opts.Example = exampleOf(v.cfg, v.set.RedactAgain)
	if v.cfg.History == 0 {
		return opts
	}
	opts.History = history.NewReader(d.stateDir)
	if v.set.Redacts() { // Otherwise a search need not decode each event.
		opts.History.Redact = v.set.RedactAgain
	}
	return opts
}

// listenWeb returns the running server, which may be nil, if that has the same address.
func (d *daemon) listenWeb(hostPort string, running *httpServer) (*httpServer, error) {
	address, err := listen.Resolve("tcp", hostPort)
	if err != nil {
		return nil, err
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
		return nil, err
	}
	s := newHTTPServer(socket.Listener, http.HandlerFunc(d.servePage), d.log)
	s.socket = socket
	s.listener = netutil.LimitListener(socket.Listener, maxWebConnections)
	s.server.IdleTimeout = webIdleTimeout
	s.server.ReadTimeout = 6 * statusTimeout
	s.server.WriteTimeout = 6 * statusTimeout
	s.server.DisableGeneralOptionsHandler = true // It would answer without the token.
	return s, nil
}

func (d *daemon) servePage(w http.ResponseWriter, r *http.Request) {
	page := d.version().web.page
	if page == nil {
		panic(http.ErrAbortHandler) // A reload has removed the page, and is about to close the server.
	}
	page.ServeHTTP(w, r)
}

// replace takes over from the version before.
func (s webServer) replace(old webServer) {
	if s.server != old.server {
		old.server.close()
		s.server.start()
	}
}

// discard frees what the running version does not share.
func (s webServer) discard(running webServer) {
	if s.server != running.server {
		s.server.close()
	}
}

// serveWebAddress is a route of the control socket.
func (d *daemon) serveWebAddress(w http.ResponseWriter, _ *http.Request) {
	address := d.version().web.address
	if address == "" {
		http.Error(w, ErrNoPage.Error(), http.StatusConflict)
		return
	}
	_, _ = io.WriteString(w, address) // An error means that the caller has gone.
}

// WebAddress returns the address of the daemon's page, with its token.
func (c Client) WebAddress(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*statusTimeout)
	defer cancel()
	body, err := c.call(ctx, http.MethodGet, "/web")
	return string(body), err
}
