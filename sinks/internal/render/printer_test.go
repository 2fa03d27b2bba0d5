package render

import (
	"testing"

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
