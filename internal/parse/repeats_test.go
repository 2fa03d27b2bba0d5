package parse

import (
	"cmp"
	"testing"

	"github.com/logkarp/logkarp/watcher/record"
)

func recordOf(format, line string) *Record {
	rec := new(Record)
	rec.Reset(&record.Origin{Format: format}, record.Record{}, []byte(line), true)
	return rec
}

func TestOnlyARepeatAtTheStartOfTheMessageCounts(t *testing.T) {
	const head = "Dec  1 07:13:56 web1 sshd[7]: "
	for _, c := range []struct {
		line     string
		count    int64
		original string
	}{
		{head + "message repeated 5 times: [ Failed ssh2]", 5, head + "Failed ssh2"},
		{"2026-01-05T10:00:00.5+01:00 web1 su: message repeated 2 times: [no]", 2, "2026-01-05T10:00:00.5+01:00 web1 su: no"},
		{`<38>1 - h su - - [a b="]"]  message repeated 3 times: [ x]`, 3, `<38>1 - h su - - [a b="]"]  x`},
		{"message repeated 41 times: [ a [b]]", 41, "a [b]"},
		{"sshd[7]: message repeated 2 times: []", 2, "sshd[7]: "},
		{head + "Invalid user message repeated 9 times: [ x]", 1, ""},
		{head + "Invalid user sshd[7]: message repeated 9 times: [ x]", 1, ""},
		{head + "message repeated 9 times: [ x] from 192.0.2.1", 1, ""},
		{head + "message repeated 0 times: [ x]", 1, ""},
		{head + "message repeated -3 times: [ x]", 1, ""},
		{head + "message repeated 99999999999999999999 times: [ x]", 1, ""},
		{"ERROR: message repeated 9 times: [ x]", 1, ""},
		{"", 1, ""},
	} {
		rec := recordOf("", c.line)
		original := cmp.Or(rec.BeforeRepeat(&rec.Line), new(View))
		if rec.Repeats() != c.count || string(original.Data) != c.original {
			t.Errorf("%q: got %d of %q", c.line, rec.Repeats(), original.Data)
		}
	}
}
