package web

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
	cookieLifetime = 90 * 24 * time.Hour
	maxFormSize    = 256 << 10
)

// refusal is the same for every request, and needs no asset, since those need the token too.
const refusal = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>logkarp: a token is needed</title>
<h1>This page needs a token</h1>
<p>On the machine where logkarp runs, this prints the address with the token:</p>
<pre>sudo logkarp web</pre>
<p>Open that address once in this browser. After that, links to this page work.</p>
`

// A guard lets only those pass who have the token.
type guard struct {
	token string
	// These are derived from the token, so that they end with it and do not reveal it.
	// The cookie's name is too, because a browser shares cookies between the
	// daemons on the ports of one host.
	cookieName, cookieValue, formToken string

	// prefix is the path of the public URL, without a slash at its end.
	prefix  string
	isHTTPS bool
	origins *http.CrossOriginProtection
}

func newGuard(token string, public *url.URL) (*guard, error) {
	derive := func(purpose string) string {
		mac := hmac.New(sha256.New, []byte(token))
		mac.Write([]byte(purpose))
		return hex.EncodeToString(mac.Sum(nil))
	}
	g := &guard{
		token: token, cookieName: "logkarp_" + derive("name")[:8], cookieValue: derive("cookie"), formToken: derive("form"),
		prefix: strings.TrimRight(public.Path, "/"), isHTTPS: public.Scheme == "https", origins: http.NewCrossOriginProtection(),
	}
	if public.Host == "" {
		return g, nil
	}
	// A proxy may pass on another Host than the browser has sent.
	return g, g.origins.AddTrustedOrigin(public.Scheme + "://" + public.Host)
}

// protect returns a handler that calls next for the requests that may pass.
func (g *guard) protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		setSecurityHeaders(w.Header())
		query := r.URL.Query()
		onlyReads := r.Method == http.MethodGet || r.Method == http.MethodHead
		switch {
		case onlyReads && equal(query.Get("token"), g.token):
			g.setCookie(w, r)
			redirectWithoutToken(w, r)
		case !g.hasCookie(r) && !g.hasBearer(r):
			refuse(w)
		case onlyReads && query.Has("token"):
			redirectWithoutToken(w, r) // This is an old bookmark.
		case !onlyReads && !g.isOwnForm(w, r):
			http.Error(w, "This form is not from this page, or is out of date. Load the page again.", http.StatusForbidden)
		case g.prefix != "" && r.URL.Path == g.prefix:
			redirect(w, lastSegment(r)+"/", query)
		case g.prefix != "" && strings.HasPrefix(r.URL.Path, g.prefix+"/"):
			http.StripPrefix(g.prefix, next).ServeHTTP(w, r) // The proxy has not done so.
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func setSecurityHeaders(h http.Header) {
	h.Set("Content-Security-Policy", contentSecurityPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cache-Control", "no-store")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
}

func refuse(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", `Bearer realm="logkarp"`)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(http.StatusUnauthorized)
	_, _ = io.WriteString(w, refusal) // An error means that the caller has gone.
}

// equal compares digests, so that the time taken does not even tell a length.
func equal(given, secret string) bool {
	a := sha256.Sum256([]byte(given))
	b := sha256.Sum256([]byte(secret))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1
}

func (g *guard) hasBearer(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.EqualFold(scheme, "Bearer") && equal(strings.TrimSpace(token), g.token)
}

func (g *guard) hasCookie(r *http.Request) bool {
	for _, cookie := range r.CookiesNamed(g.cookieName) {
		if equal(cookie.Value, g.cookieValue) {
			return true
		}
	}
	return false
}

func (g *guard) setCookie(w http.ResponseWriter, r *http.Request) {
	http.SetCookie(w, &http.Cookie{
		Name: g.cookieName, Value: g.cookieValue, Path: "/", MaxAge: int(cookieLifetime.Seconds()), HttpOnly: true,
		Secure:   g.isHTTPS || r.Header.Get("X-Forwarded-Proto") == "https",
		SameSite: http.SameSiteLaxMode, // With Strict, a link from a chat would come without it.
	})
}

// isOwnForm reports whether a request comes from a form of this page.
func (g *guard) isOwnForm(w http.ResponseWriter, r *http.Request) bool {
	// Under no-referrer, a browser gives "null" as the origin of the page's own forms.
	// Over plain HTTP it sends no Sec-Fetch-Site either, and the form's token decides alone.
	if r.Header.Get("Origin") == "null" {
		r.Header.Del("Origin")
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
	return g.origins.Check(r) == nil && equal(r.PostFormValue("form_token"), g.formToken)
}

func redirectWithoutToken(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	query.Del("token")
	redirect(w, lastSegment(r), query)
}

func lastSegment(r *http.Request) string {
	path := r.URL.EscapedPath()
	return path[strings.LastIndexByte(path, '/')+1:]
}

// redirect keeps the address relative, as [http.Redirect] would not, so that it
// is right under any path of a proxy.
func redirect(w http.ResponseWriter, path string, query url.Values) {
	w.Header().Set("Location", withQuery("./"+path, query))
	w.WriteHeader(http.StatusSeeOther)
}

func withQuery(path string, query url.Values) string {
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}
