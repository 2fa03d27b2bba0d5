package render

import (
	"strings"
	"testing"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestTheThreeLineFormats(t *testing.T) {
	e := sinktest.Event("sshd[1]: Failed password\x1b[2J\n\u202e\xff")
	for printer, want := range map[Printer]string{
		{Format: "json"}: `{"id":"9f2c41d07be35a18c6d4e0f1a2b3c4d5","time":"2026-01-05T09:30:00.123Z","kind":"match","host":"web1",` +
			`"rule":"ssh-guessing","severity":"warning","source":"app","path":"/var/log/app/auth.log","offset":5120,` +
			`"line":"sshd[1]: Failed password\u001b[2J\n\u202e` + "\uFFFD" + `","matches":[{"pattern":"Failed password","start":9,"end":24}]}`,
		{Format: "text"}: `2026-01-05T09:30:00.123Z warning ssh-guessing /var/log/app/auth.log: sshd[1]: Failed password\x1b[2J\n\u202e\xff`,
		{Format: "raw"}:  e.Line,
		{Format: "raw", Terminal: true, Color: true}: "sshd[1]: \x1b[1;31mFailed password\x1b[0m" + `\x1b[2J\n\u202e\xff`,
	} {
		if got := string(printer.Append(nil, e)); got != want+"\n" {
			t.Errorf("%+v\n got %q\nwant %q", printer, got, want)
		}
	}
}

func TestATerminalGetsTheShortFormOfATraceAndAFileAllOfIt(t *testing.T) {
	details := "\n  | 12:00 failed\n  | KeyError: 'id'\\x07\n  |   at inner (b.py:2)\n" + strings.Repeat("  |   at outer (a.py:1)\n", 4) + "  |   … and 1996 more\n"
	for terminal, end := range map[bool]string{true: "auth.log: Traceback (most recent call last):", false: `order[key]\nKeyError: 'id'\x07`} {
		if got := string(Printer{Format: "text", Terminal: terminal}.Append(nil, sinktest.Crash())); !strings.HasSuffix(got, end+details) {
			t.Errorf("got %.600q", got)
		}
	}
}

func TestANoteSaysWhatSetsAnEventApart(t *testing.T) {
	const shape = "Failed password for <*> from <*>"
	for want, e := range map[string]event.Event{
		"missing: the awaited line did not follow in time": {Kind: event.KindMissing},
		"after 5 hits of ssh-failure":                      {PrecededBy: &event.Precursor{Rule: "ssh-failure", Count: 5}},
		"repeated 3 times":                                 {Kind: event.KindMatch, Count: 3},
		"threshold reached: 4":                             {Kind: event.KindThreshold, Count: 4},
		"ip=a":                                             {Line: "x", Group: map[string]string{"ip": "a", "shape": shape}},
		"shape=" + shape:                                   {Group: map[string]string{"shape": shape}},
	} {
		if got := Note(&e); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
