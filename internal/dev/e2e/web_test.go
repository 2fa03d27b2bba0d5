package e2e

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func webTable(address string) string { return "[web]\nlisten = '" + address + "'\n" }

func (h *host) webAddress() string {
	h.Helper()
	out, status := h.ctl("web")
	if status != 0 {
		h.Fatalf("web: %s", out)
	}
	return strings.TrimSpace(out)
}

func TestThePageFollowsTheConfigAndKeepsItsToken(t *testing.T) {
	t.Parallel()
	first := testenv.FreeAddress(t)
	second := testenv.FreeAddress(t)
	base := fileSource + hitRule + fileSink + hookSink("http://me:hunter2@"+testenv.FreeAddress(t)+"/hunter3")
	h := newHost(t, base+webTable(first))
	out, _ := h.ctl("web")
	mustHave(t, out, "makes the page's token when it starts")
	made := h.start().webAddress()

	jar, err := cookiejar.New(nil)
	testenv.Check(t, err)
	open := func(address string, want int) string {
		t.Helper()
		response, err := (&http.Client{Jar: jar}).Get(address)
		testenv.Check(t, err)
		defer response.Body.Close()
		page, err := io.ReadAll(response.Body)
		if err != nil || response.StatusCode != want {
			t.Fatalf("%s has status %d, want %d: %v", address, response.StatusCode, want, err)
		}
		return string(page)
	}
	mustHave(t, open("http://"+first, http.StatusUnauthorized), "logkarp web")
	mustHave(t, open(made, http.StatusOK), "No events yet")
	h.log("hit card 4111")
	h.until("the page shows the failing sink", func() bool { return strings.Contains(open(made, http.StatusOK), "Failing:</strong> hook") })
	_, token, _ := strings.Cut(made, "token=")
	if shown := open(made, http.StatusOK) + h.Err.String(); strings.Contains(shown, "hunter") || strings.Contains(shown, token) {
		t.Errorf("a secret shows:\n%s", shown)
	}

	h.Stop(t)
	out, _ = h.ctl("web")
	mustHave(t, out, made, "not running")
	h.start()
	mustHave(t, open("http://"+first, http.StatusOK), "card 4111")

	h.reload("redact = ['4111']\n" + base + webTable(first) + "token = 'a token of my own'\n")
	open("http://"+first, http.StatusUnauthorized)
	if page := open(h.webAddress(), http.StatusOK); strings.Contains(page, "card 4111") || !strings.Contains(page, " card ") {
		t.Errorf("the new redact does not apply:\n%s", page)
	}

	h.reload(base + webTable(second))
	open(strings.Replace(made, first, second, 1), http.StatusOK)
	h.reload(base)
	out, _ = h.ctl("web")
	mustHave(t, out, "the config has no page")
	for _, address := range []string{first, second} {
		listener, err := net.Listen("tcp", address) // This fails if the daemon still has it.
		testenv.Check(t, err)
		testenv.Check(t, listener.Close())
	}
}

// A browser is a tab of Chromium.
type browser struct {
	*testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.WindowSize(1200, 1200))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, cancel := context.WithTimeout(context.Background(), testenv.Patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	testenv.Check(b, chromedp.Do(b.ctx, steps...))
}

func (b browser) click(selector chromedp.CSS) {
	b.Helper()
	b.do(chromedp.Click(selector))
}

// value returns what a script comes to, as text. It is empty while a page is loading.
func (b browser) value(script string) string {
	b.Helper()
	value, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.readyState === 'complete' ? String("+script+") : ''"))
	return value
}

func (b browser) shows(selector, text string) {
	b.Helper()
	script := fmt.Sprintf("document.querySelector(%q)?.innerText", selector)
	shown := ""
	testenv.Eventually(b, selector+" shows "+text, func() bool {
		shown = cmp.Or(b.value(script), shown)
		return strings.Contains(shown, text) || b.ctx.Err() != nil
	})
	if !strings.Contains(shown, text) {
		b.Fatalf("%s shows %q, want %q", selector, shown, text)
	}
}

func (b browser) holds(script, want string) {
	b.Helper()
	if got := b.value(script); got != want {
		b.Errorf("%s is %q, want %q", script, got, want)
	}
}

func TestThePageWorksInABrowserBehindAProxy(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	address := testenv.FreeAddress(t)
	proxy := httptest.NewServer(http.StripPrefix("/logs", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})))
	t.Cleanup(proxy.Close)
	h := newHost(t, fileSource+hitRule+"context_before = 1\n"+fileSink+webTable(address)+"url = '"+proxy.URL+"/logs'\n").start()
	const markup = `<img src=x onerror="alert(1)"><script>alert(2)</script>`
	h.log("what came before", "größe hit shop "+markup+"\u202egnp.exe\x1b[2J", "quiet")
	h.log(numbered(0, 20)...)
	h.until("the history has the events", func() bool {
		out, _ := h.ctl("hits")
		return strings.Contains(out, "hit 19")
	})

	console := chromedp.Console(b.ctx)
	b.do(chromedp.Navigate(h.webAddress()))
	b.holds("location.href", proxy.URL+"/logs/")
	b.holds("document.querySelectorAll('.event').length", "21")

	// It filters by keyboard, and log text stays text.
	b.do(chromedp.SendKeys(chromedp.CSS("[name=text]"), "SHOP "+kb.Enter))
	b.shows(".narrowed", "Clear the filters")
	b.holds("new URL(location).searchParams.get('text')", "SHOP ")
	b.holds("document.querySelector('.excerpt mark').innerText", "hit")
	b.holds("document.querySelectorAll('#events img, #events script').length", "0")
	b.click(".event summary")
	b.shows(".event[open] .record", "what came before\ngröße hit shop "+markup+`\u202egnp.exe\x1b[2J`)

	// An update leaves the open event where it is, with what has been typed.
	b.do(chromedp.SendKeys(chromedp.CSS(".event[open] [name=reason]"), "a "))
	const place = "document.querySelector('.event[open]').getBoundingClientRect().top"
	before := b.value(place)
	h.log("hit elsewhere", "quiet", "hit shop again")
	b.shows("#events", "hit shop again")
	b.holds("document.querySelectorAll('.event').length", "2")
	b.holds("Math.abs("+place+" - "+before+") < 2", "true")

	b.do(chromedp.KeyEvent("sale" + kb.Enter))
	b.shows("#mutes", "a sale")
	b.click("#mutes button")
	b.shows("#mutes", "Nothing is muted")

	b.click(".event[open] .links a")
	b.shows("article", "what came before")

	b.value("console.log('end')")
	for message, err := range console {
		testenv.Check(t, err)
		if message.Text == "end" {
			break
		}
		t.Errorf("the console has: %v", message)
	}
	h.Stop(t)
	b.shows("#offline", "logkarp does not answer")
}
