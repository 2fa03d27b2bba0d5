package web

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func (s *site) login() *http.Cookie {
	s.Helper()
	cookie, err := http.ParseSetCookie(s.send(http.MethodGet, "/?token="+url.QueryEscape(testToken), nil).Header().Get("Set-Cookie"))
	testenv.Check(s, err)
	return cookie
}

func TestEveryRouteNeedsTheToken(t *testing.T) {
	s := newSite(t)
	cookie := s.login()
	targets := []string{"/", "/live", "/event/e1", "/assets/page.css", "/mute", "/unmute", "/nothing", "//", "/a/../", "/?token=", "/?token=a"}
	for _, target := range targets {
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodOptions} {
			for _, headers := range [][]string{
				nil, {"Authorization", "Bearer "}, {"Authorization", "Bearer " + testToken + "x"}, {"Authorization", "Basic " + testToken},
				{"Cookie", cookie.Name + "="}, {"Cookie", cookie.Name + "=" + s.formToken()}, {"Authorization", "Bearer " + cookie.Value},
			} {
				w := s.send(method, target, nil, headers...)
				if w.Code != http.StatusUnauthorized || w.Body.String() != refusal || w.Header().Get("Set-Cookie") != "" {
					t.Errorf("%s %s with %q has status %d", method, target, headers, w.Code)
				}
			}
		}
	}
}

func TestEveryAnswerHasTheSecurityHeaders(t *testing.T) {
	s := newSite(t)
	for _, target := range []string{"/", "/assets/page.js", "/assets/none", "/nothing", "/?token=x"} {
		for _, token := range []string{testToken, ""} {
			h := s.send(http.MethodGet, target, nil, "Authorization", "Bearer "+token).Header()
			mustHave(t, h.Get("Content-Security-Policy"), "default-src 'none'", "frame-ancestors 'none'")
			if got := h.Get("X-Content-Type-Options") + " " + h.Get("Referrer-Policy") + " " + h.Get("Cache-Control"); got != "nosniff no-referrer no-store" {
				t.Errorf("%s has %q", target, got)
			}
		}
	}
}

func TestTheTokenInAnAddressBecomesACookie(t *testing.T) {
	s := newSite(t)
	for target, want := range map[string]string{"/?": "./", "/?rule=a&": "./?rule=a", "/event/e1?": "./e1", "//other.invalid?": "./other.invalid"} {
		w := s.send(http.MethodGet, target+"token="+url.QueryEscape(testToken), nil)
		if w.Code != http.StatusSeeOther || w.Header().Get("Location") != want {
			t.Errorf("%s leads to %q with status %d, want %q", target, w.Header().Get("Location"), w.Code, want)
		}
	}
	cookie := s.login()
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Secure || strings.Contains(cookie.Value, "token") {
		t.Errorf("got %v", cookie)
	}
	sent := cookie.Name + "=" + cookie.Value
	if w := s.send(http.MethodGet, "/", nil, "Cookie", sent, "Sec-Fetch-Site", "cross-site"); w.Code != http.StatusOK {
		t.Errorf("a link from another site has status %d", w.Code)
	}
	changed := newSite(t, func(o *Options) { o.Token = "another" })
	if w := changed.send(http.MethodGet, "/", nil, "Cookie", sent); w.Code != http.StatusUnauthorized {
		t.Errorf("the cookie of an old token has status %d", w.Code)
	}
}

func TestOnlyThePagesOwnFormsPass(t *testing.T) {
	s := newSite(t, func(o *Options) { o.URL = "http://proxy.test/logs" })
	for _, c := range []struct {
		name, token string
		headers     []string
		passes      bool
	}{
		{"its own", s.formToken(), []string{"Sec-Fetch-Site", "same-origin", "Origin", "null"}, true},
		{"its own over plain HTTP", s.formToken(), []string{"Origin", "null"}, true},
		{"its own through a proxy", s.formToken(), []string{"Origin", "http://proxy.test"}, true},
		{"no token", "", []string{"Sec-Fetch-Site", "same-origin"}, false},
		{"a hidden origin and a wrong token", "x", []string{"Origin", "null"}, false},
		{"another site", s.formToken(), []string{"Sec-Fetch-Site", "cross-site", "Origin", "null"}, false},
		{"another port", s.formToken(), []string{"Sec-Fetch-Site", "same-site"}, false},
		{"another port over plain HTTP", s.formToken(), []string{"Origin", "http://example.com:81"}, false},
	} {
		s.daemon.state.Mutes = nil
		cookie := s.login()
		form := url.Values{"rule": {"ssh"}, "duration": {"1h"}, "form_token": {c.token}}
		w := s.send(http.MethodPost, "/mute", form, append(c.headers, "Cookie", cookie.Name+"="+cookie.Value)...)
		if muted := len(s.daemon.state.Mutes) > 0; muted != c.passes || (w.Code == http.StatusForbidden) == c.passes {
			t.Errorf("%s: status %d, muted %v", c.name, w.Code, muted)
		}
	}
	s.get("/mute?rule=ssh&duration=1h&form_token="+s.formToken(), http.StatusNotFound)
}

func TestAProxyMayKeepOrStripItsPath(t *testing.T) {
	s := newSite(t, func(o *Options) { o.URL = "https://example.com/ops/logs/" })
	for _, target := range []string{"/", "/ops/logs/"} {
		for _, address := range find(s.get(target, http.StatusOK), `(?:href|src|action|data-live)="([^"#]+)"`) {
			if !strings.HasPrefix(address, "./") {
				t.Errorf("%s has the address %s", target, address)
			}
		}
	}
	if got := s.send(http.MethodGet, "/ops/logs", nil, "Authorization", "Bearer "+testToken).Header().Get("Location"); got != "./logs/" {
		t.Errorf("the bare path leads to %q", got)
	}
	if !s.login().Secure {
		t.Error("the cookie would be sent in the clear")
	}
}

func TestAMadeTokenIsKeptForItsOwnerOnly(t *testing.T) {
	dir := t.TempDir()
	path := testenv.Write(t, filepath.Join(dir, TokenName), "\n")
	first, firstErr := KeepToken(dir)
	second, secondErr := KeepToken(dir)
	info, err := os.Stat(path)
	testenv.Check(t, firstErr, secondErr, err)
	if len(first) < 26 || second != first || info.Mode().Perm() != 0o600 {
		t.Errorf("got %q, then %q, with mode %v", first, second, info.Mode())
	}
}

func TestAnAddressCanBeOpened(t *testing.T) {
	for _, c := range []struct{ listen, url, want string }{
		{":9472", "", "http://127.0.0.1:9472/?token=a%26b"},
		{"[::]:9472", "", "http://127.0.0.1:9472/?token=a%26b"},
		{"[::1]:9472", "", "http://[::1]:9472/?token=a%26b"},
		{":9472", "https://example.com/logs/", "https://example.com/logs/?token=a%26b"},
	} {
		if got := Address(c.listen, c.url, "a&b"); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
