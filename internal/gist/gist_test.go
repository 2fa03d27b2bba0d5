package gist

import (
	"strings"
	"testing"

	"github.com/logkarp/logkarp/sinks/event"
)

func TestTheProgramsOwnFrameIsShownHoweverDeepItsLibrariesGo(t *testing.T) {
	const library, own = "\n\tat java.net.Socket.connect(Socket.java:7)", "\n\tat shop.Pay.charge(Pay.java:9)"
	const shownLibrary, shownOwn = "|  at java.net.Socket.connect(Socket.java:7)", "|  at shop.Pay.charge(Pay.java:9)"
	for _, c := range []struct {
		frames string
		limit  int
		want   string
	}{
		{strings.Repeat(library, 6) + own + own, 3, shownLibrary + shownLibrary + "|  … 4 in libraries" + shownOwn + "|  … and 1 more"},
		{library + library + own, 3, shownLibrary + shownLibrary + shownOwn},
		{library + own + library, 2, shownLibrary + shownOwn + "|  … and 1 more"},
		{strings.Repeat(library, 3), 2, shownLibrary + shownLibrary + "|  … and 1 more"},
		{library + own, 1, shownLibrary + "|  … and 1 more"},
		{library + own, 0, ""},
	} {
		trace, _ := TraceOf(&event.Event{Line: "java.net.ConnectException: refused" + c.frames})
		got := strings.Join(append([]string{""}, trace.Details(c.limit)...), "|")
		if got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}
