package sinktest

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
)

// A Service stands in for a real one. It returns the text that a person would
// see, and whether the request keeps the documented limits and can neither ping
// nor format anything.
type Service func(r testenv.Request, body gjson.Result) (shown string, ok bool)

// A SendFunc makes one try, and returns what is shown and how many events it took.
type SendFunc func(...*event.Event) (shown string, count int)

// Serve starts a service, and opens a sink on it. The config's URL is only the
// path and the query. A request that the service refuses fails the test.
func Serve(t *testing.T, construct Constructor, cfg configs.Sink, service Service) (*testenv.Receiver, SendFunc) {
	r := testenv.StartReceiver(t)
	shown := make(chan string, 1)
	r.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
		text, ok := service(request, gjson.Parse(request.Body))
		if !ok || !gjson.Valid(request.Body) {
			t.Errorf("%s refuses %.3000s", cfg.Format, request.Body)
		}
		shown <- text
		return http.StatusOK
	})
	cfg.URL = r.URL + cfg.URL
	opened := Open(t, construct, cfg)
	return r, func(events ...*event.Event) (string, int) {
		t.Helper()
		receipt, err := opened.Send(t.Context(), Encode(events...))
		testenv.Check(t, err)
		return <-shown, receipt.Count
	}
}

// MustShow fails the test for each part that a text lacks.
func MustShow(t *testing.T, shown string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(shown, part) {
			t.Errorf("%q is missing from:\n%s", part, shown)
		}
	}
}

// CheckLogTextIsShownAsText sends a line with the markup of every service.
func CheckLogTextIsShownAsText(t *testing.T, send SendFunc) {
	t.Helper()
	const hostile = "<!channel> @everyone ``` `x` [a](http://b) <http://c|d> \"q\" & {{DATE(0)}} *b* \\"
	shown, _ := send(Event("sshd[1]: Failed password " + hostile + "\n[critical] forged"))
	MustShow(t, shown, "warning", "ssh-guessing", "web1", "/var/log/app/auth.log", "Failed password "+hostile)
	if strings.Contains(shown, "\n[critical]") {
		t.Errorf("a log line passes for a heading:\n%s", shown)
	}
}

// Fillers returns characters that services escape or count in different ways.
func Fillers() []string { return []string{"x", "<", "`", "😀", "\"", "\n", "\x01", "{", "|"} }

// SendHugeEvents sends an event that has the match NEEDLE amid much filler, and
// then several of them at once. It returns what is shown of the single one.
func SendHugeEvents(send SendFunc, filler string) string {
	e := Event(strings.Repeat(filler, 20_000/len(filler)) + "NEEDLE" + strings.Repeat(filler, 15_000))
	e.Matches = []event.Match{{Start: 20_000, End: 20_006}}
	e.Host = strings.Repeat(filler, 5000)
	e.Group = map[string]string{"g": e.Line[:256]}
	shown, _ := send(e)
	send(e, e, e, e, e, e, e, e)
	return shown
}
