package rules

import (
	"testing"

	"github.com/logkarp/logkarp/watcher/record"
)

func TestARegexSeesTheTextThatWasRepeated(t *testing.T) {
	const message = "message repeated 5 times: [ Failed password from 192.0.2.1]"
	for regex, want := range map[string]string{
		`from (?P<x>\S+)`:                  "192.0.2.1",
		`(?P<x>\d)$`:                       "1",
		`sshd\[7\]: Failed pass(?P<x>\w+)`: "word",
		`repeated (?P<x>\d+) times`:        "5",
	} {
		r := newRig(t, "regex = '"+regex+"'")
		r.read("Dec  1 07:13:56 web1 sshd[7]: " + message)
		r.engine.Process(&record.Block{Origin: r.origin, Data: []byte(message + "\n"), Records: []record.Record{
			{End: len(message), Key: "k", Header: &record.Header{Text: "web1 sshd[7]: "}},
		}}, r.now)
		if len(r.events) != 2 || r.events[0].Fields["x"] != want || r.events[1].Fields["x"] != want {
			t.Errorf("%s: got %+v", regex, r.events)
		}
	}
	r := newRig(t, "regex = '^Failed'")
	r.read(message)
	r.expectAs(detailed, message+" | ^Failed=Failed")
}

func TestHalfARepeatWaitsForItsEnd(t *testing.T) {
	r := newRig(t, "patterns = 'Failed'")
	r.piece("message repeated 5 times: [ Failed pass", record.Paused, true)
	r.expect()
	r.piece("word]", record.Last, false)
	r.expect("message repeated 5 times: [ Failed password]")
}
