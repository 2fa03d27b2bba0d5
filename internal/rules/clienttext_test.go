package rules

import (
	"strings"
	"testing"

	"github.com/logkarp/logkarp/watcher/record"
)

func TestAMatchInWhatAClientWroteIsNoHit(t *testing.T) {
	access := func(agent string) string {
		return `192.0.2.1 - - [05/Jan/2026:09:30:00 +0000] "GET / HTTP/1.1" 200 2 "-" "` + agent + `"`
	}
	for _, rule := range []string{"patterns = 'Kernel panic'", "regex = 'Kernel p\\w+'"} {
		for _, format := range []string{"text", "access", "json", "logfmt"} {
			r := newRig(t, rule+"\nignore_client_text = true")
			r.origin.Format = format
			r.origin.JSON = format == "json"
			r.read(access("Kernel panic"), access("Kernel \x1b[1mpanic"), `{"status":200,"uri":"/","user_agent":"Kernel\u0020panic"}`, "kernel: Kernel panic")
			r.expect("kernel: Kernel panic")
		}
	}
	r := newRig(t, "patterns = 'Kernel panic'\nignore_client_text = true")
	// The client's matches must not crowd out the one that counts.
	text := access(strings.Repeat("Kernel panic ", 500)) + "\nKernel panic"
	r.piece(text, record.Whole, false)
	if e := r.expect(text)[0]; len(e.Matches) != 1 {
		t.Errorf("got %d matches", len(e.Matches))
	}
}

func TestClientTextIsFoundInAMessageWithAHeader(t *testing.T) {
	r := newRig(t, "patterns = 'Kernel panic'\nignore_client_text = true")
	for _, text := range []string{"Invalid user Kernel panic from 192.0.2.1 port 22", "Kernel panic"} {
		rec := record.Record{End: len(text), Key: text, Header: &record.Header{Text: "web1 sshd[7]: "}}
		r.engine.Process(&record.Block{Origin: r.origin, Data: []byte(text + "\n"), Records: []record.Record{rec}}, r.now)
	}
	r.expect("Kernel panic")
}
