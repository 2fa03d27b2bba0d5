package configs

import (
	"net"
	"net/netip"
	"net/url"
	"reflect"
	"strings"
	"unicode"

	"github.com/BurntSushi/toml"
)

// shortToken is the length below which a token could be guessed.
const shortToken = 16

// decodeWeb decodes and checks the table [web], if there is one.
func (l *loader) decodeWeb(top table) {
	// A caller that ignores the sinks serves no page either, and may not have its token.
	if !top.has("web") || l.opts.IgnoreSinks {
		return
	}
	values, _ := decodeAs[map[string]toml.Primitive](top, "web")
	if values == nil {
		top.fail("web", `"web" must be a table that starts with [web]`)
	}
	t := top.child("web", "web", values)
	t.decode(reflect.ValueOf(&l.cfg.Web).Elem(), "")
	l.cfg.Web.validateListen(t, l.cfg.HTTP.Listen)
	l.cfg.Web.validateToken(t)
	l.cfg.Web.validateURL(t)
}

func (w Web) validateListen(t table, httpListen string) {
	if !t.has("listen") {
		t.warn("", `there is no page without "listen"`)
		return
	}
	host, port, err := net.SplitHostPort(w.Listen)
	switch {
	case err != nil || strings.Trim(port, "0") == "":
		t.fail("listen", `listen %q is not an address like "127.0.0.1:9472"`, w.Listen)
	case addressesOverlap(w.Listen, httpListen):
		t.fail("listen", "listen %q is also the address of [http]: the page shows log text, so it needs a port of its own", w.Listen)
	case !isLoopbackHost(host) && !strings.HasPrefix(strings.ToLower(w.URL), "https://"):
		t.warn("listen", "listen %q is open to other machines, and the token and log text would cross the network in the clear: "+
			`put a proxy with TLS in front, and set "url" to its https address`, w.Listen)
	}
}

func (w Web) validateToken(t table) {
	switch {
	case !t.has("token"):
	case strings.TrimSpace(w.Token) == "":
		t.fail("token", "token is empty: leave it out to have one made")
	case strings.TrimSpace(w.Token) != w.Token || strings.ContainsFunc(w.Token, unicode.IsControl):
		t.fail("token", "token has a control character, or a space at one end, which a header cannot carry")
	case len(w.Token) < shortToken:
		t.warn("token", "token has fewer than %d characters, so it could be guessed: leave it out to have one made", shortToken)
	}
}

func (w Web) validateURL(t table) {
	if !t.has("url") {
		return
	}
	// The messages do not quote it, because it may have a password by mistake.
	u, err := url.Parse(w.URL)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		t.fail("url", `url is not an address like "https://logkarp.example.com"`)
	case u.User != nil || strings.ContainsAny(w.URL, "?# "):
		t.fail("url", "url goes into messages with a path added, so it cannot have a login, a query, a fragment or a space")
	}
}

// addressesOverlap reports whether two listen addresses plainly share a port. It
// looks up no name, so the daemon checks again when it binds them.
func addressesOverlap(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a)
	hostB, portB, _ := net.SplitHostPort(b)
	spell := strings.NewReplacer("localhost", "127.0.0.1").Replace
	return portA == portB && (spell(hostA) == spell(hostB) || isAnyHost(hostA) || isAnyHost(hostB))
}

func isAnyHost(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "" || err == nil && address.IsUnspecified()
}

func isLoopbackHost(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
