package remote

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

const secret = "s3cr3t-token"

// A rig is a rule with one URL, on a loopback server whose answer the test sets.
type rig struct {
	*testing.T
	server  *httptest.Server
	answer  atomic.Pointer[http.HandlerFunc]
	rules   []schema.Rule
	dir     string
	log     testenv.Buffer
	library *Library
}

func newRig(t *testing.T, match string) *rig {
	r := &rig{T: t, dir: t.TempDir()}
	r.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) { (*r.answer.Load())(w, request) }))
	t.Cleanup(r.server.Close)
	r.rules = []schema.Rule{{
		Match: match, PatternURLs: []string{r.server.URL + "/list?key=" + secret}, Refresh: time.Hour,
		Lists: [][]string{nil}, ListInfo: []schema.ListInfo{{Name: "host", Missing: true}},
	}}
	r.restart()
	return r
}

func (r *rig) restart() {
	r.library = New(Options{StateDir: r.dir, Writes: true, Log: slog.New(slog.NewTextHandler(&r.log, nil))})
	r.Cleanup(r.library.Close)
}

func text(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }
}

// raw answers with exactly these bytes, and hangs up.
func raw(answer string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		_, _ = io.WriteString(conn, answer)
	}
}

// fetch returns the entries that are in use after one more answer, and that try's error.
func (r *rig) fetch(answer http.HandlerFunc) (entries string, failure string) {
	r.answer.Store(&answer)
	r.library.FetchOnce(r.Context(), r.rules)
	if err := r.library.Health(r.rules[0].PatternURLs[0]).Failure; err != nil {
		failure = err.Error()
	}
	return r.entries(), failure
}

func (r *rig) entries() string {
	filled, _ := r.library.Fill(r.rules)
	return strings.Join(filled[0].Lists[0], " ")
}

func TestNoBadAnswerReplacesTheLastGoodCopy(t *testing.T) {
	archive, err := testenv.Compress([]byte(strings.Repeat("198.51.100.1\n", 1000)), ".gz")
	testenv.Check(t, err)
	for _, match := range []string{"", schema.MatchAddress} {
		r := newRig(t, match)
		r.fetch(text("192.0.2.1\n192.0.2.2\n"))
		for i, c := range []struct {
			answer http.HandlerFunc
			want   string
		}{
			{http.NotFound, "404 Not Found"},
			{text(""), "no entries"},
			{text("# only a comment\n"), "no entries"},
			{text("<!DOCTYPE html>\n<p>Blocked:\n198.51.100.1\n"), "web page"},
			{text(string(archive[:len(archive)-10])), "gzip"},
			{raw("HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n198.51.100.1\n"), "cut short"},
			{raw("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nd\r\n198.51.100.1\n\r\n"), "cut short"},
			{raw("HTTP/1.0 200 OK\r\n\r\n198.51.100.1\n10.0.0.0/2"), "cut short"},
			{raw("HTTP/1.1 200 OK\r\nContent-Length: 999999999\r\n\r\n"), "larger than the limit"},
			{raw("HTTP/1.0 200 OK\r\nContent-Type: application/json\r\n\r\n{\"error\":\"198.51.100.1\"}"), "application/json"},
			{raw("bad " + secret + "\r\n\r\n"), "malformed"},
			{func(w http.ResponseWriter, q *http.Request) { http.Redirect(w, q, q.URL.String(), http.StatusFound) }, "too many redirects"},
		} {
			if entries, failure := r.fetch(c.answer); entries != "192.0.2.1 192.0.2.2" || !strings.Contains(failure, c.want) {
				t.Errorf("match %q, answer %d: got %q and the error %q", match, i, entries, failure)
			}
		}
		r.server.Close()
		r.restart()
		if entries, failure := r.fetch(nil); entries != "192.0.2.1 192.0.2.2" || failure == "" {
			t.Errorf("with no server: got %q and the error %q", entries, failure)
		}
		copies, _ := filepath.Glob(r.dir + "/lists/*")
		if len(copies) != 1 || strings.Contains(copies[0]+testenv.Read(copies[0])+r.log.String(), secret) {
			t.Errorf("got %v and %s", copies, r.log.String())
		}
	}
}

func TestAnErrorInPlainWordsIsNoList(t *testing.T) {
	r := newRig(t, schema.MatchDomain)
	r.fetch(text("evil.example\n"))
	for _, body := range []string{"Forbidden\n", "Too many requests!\nTry again later, or see:\nhelp.example\n"} {
		if entries, failure := r.fetch(text(body)); entries != "evil.example" || failure == "" {
			t.Errorf("%q: got %q and the error %q", body, entries, failure)
		}
	}
}

func TestTheSizeLimitHoldsAfterDecompression(t *testing.T) {
	member, err := testenv.Compress([]byte(strings.Repeat("# padding\n", 1<<20/10)), ".gz")
	testenv.Check(t, err)
	bomb := strings.Repeat(string(member), maxSize>>20+1)
	r := newRig(t, schema.MatchAddress)
	if _, failure := r.fetch(text(bomb)); !strings.Contains(failure, "limit") {
		t.Errorf("got the error %q", failure)
	}
}

func TestARequestIsConditionalAlsoAfterARestart(t *testing.T) {
	r := newRig(t, schema.MatchAddress)
	var asked []string
	answer := func(w http.ResponseWriter, request *http.Request) {
		asked = append(asked, request.Header.Get("If-None-Match")+request.Header.Get("If-Modified-Since"))
		w.Header().Set("ETag", `"v1"`)
		http.ServeContent(w, request, "", time.Unix(1e9, 0), strings.NewReader("192.0.2.1\n"))
	}
	r.fetch(answer)
	r.restart()
	entries, failure := r.fetch(answer)
	if want := `["" "\"v1\"Sun, 09 Sep 2001 01:46:40 GMT"]`; fmt.Sprintf("%q", asked) != want || entries != "192.0.2.1" || failure != "" {
		t.Errorf("got %q, %q and the error %q", asked, entries, failure)
	}
}

func TestARedirectDoesNotPassTheURLOn(t *testing.T) {
	r := newRig(t, schema.MatchAddress)
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.Referer() == "" {
			text("192.0.2.1\n")(w, request)
		}
	}))
	defer other.Close()
	if entries, failure := r.fetch(http.RedirectHandler(other.URL, http.StatusFound).ServeHTTP); entries != "192.0.2.1" {
		t.Errorf("got %q and the error %q", entries, failure)
	}
}

func TestADamagedCopyIsFetchedAnew(t *testing.T) {
	r := newRig(t, schema.MatchAddress)
	r.fetch(text("192.0.2.1\n192.0.2.22\n"))
	path := r.library.Files(r.rules)[0]
	info, err := os.Stat(path)
	testenv.Check(t, err, os.Truncate(path, info.Size()-2))
	r.restart()
	r.library.Follow(t.Context(), r.rules)
	if entries := r.entries(); entries != "192.0.2.1 192.0.2.22" || !strings.Contains(r.log.String(), "is damaged") {
		t.Errorf("got %q and %s", entries, r.log.String())
	}
}

func TestAServerThatNeverAnswersHoldsUpNoStop(t *testing.T) {
	r := newRig(t, schema.MatchAddress)
	waiting, giveUp := context.WithCancel(t.Context())
	var hang http.HandlerFunc = func(_ http.ResponseWriter, request *http.Request) {
		giveUp()
		<-request.Context().Done()
	}
	r.answer.Store(&hang)
	r.library.Follow(waiting, r.rules)
	if filled, _ := r.library.Fill(r.rules); !filled[0].ListInfo[0].Missing {
		t.Error("the list is not missing")
	}
	r.library.Close()
}
