package rules

import (
	"fmt"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/watcher/record"
)

func TestAJournalEventHasOnlyTheFieldsThatItsRuleAsksFor(t *testing.T) {
	fields := map[string]string{"app": "db", "_CMDLINE": "db -phush", "_UID": "7", "CONTAINER_NAME": "shop"}
	header := &record.Header{Text: "CONTAINER_NAME=shop db: ", Fields: []record.HeaderField{{Name: "CONTAINER_NAME", Start: 15, End: 19}}}
	for rule, want := range map[string]string{
		"patterns = 'HIT'":                    "map[app:db]",
		"patterns = 'shop'":                   "map[CONTAINER_NAME:shop app:db]",
		"patterns = '7'\nfield = '_UID'":      "map[_UID:7 app:db]",
		"patterns = 'HIT'\ngroup_by = '_UID'": "map[_UID:7 app:db]",
	} {
		r := newRig(t, rule+"\n[[source]]\nname = 'app'\ntype = 'journal'")
		r.engine.Process(&record.Block{Origin: r.origin, Data: []byte("HIT\n"), Records: []record.Record{{End: 3, Header: header, Fields: fields}}}, r.now)
		if got := fmt.Sprint(r.expect("HIT")[0].Fields); got != want {
			t.Errorf("%s: got %s, want %s", rule, got, want)
		}
	}
}

const redactPasswords = `redact = ['password=(\S+)', '\b\d{16}\b']` + "\n---\n"

func TestARedactThatAReloadAddsReachesALongRecordThatIsStillOpen(t *testing.T) {
	const rule = hitRule + `regex = 'password=(?P<pw>\w+)'`
	r := newRig(t, rule)
	r.origin.MaxLineSize = 30
	r.piece("HIT password=hush "+strings.Repeat("x", 1500_000), record.More, true)
	r.reload(redactPasswords + rule)
	r.piece(" end", record.Last, false)
	if e := r.expect("HIT password=[REDACTED] xxxxxxxxxxxx")[0]; e.Fields["pw"] != "[REDACTED]" {
		t.Errorf("got %v", e.Fields)
	}
}

func TestAFieldShowsNoSecret(t *testing.T) {
	for _, c := range []struct{ line, name, value, want string }{
		{"HIT", "x@1.password", "one\ntwo", "[REDACTED]\n[REDACTED]"},
		{`HIT password="x1"`, "pw", "x1", "[REDACTED]"},
		{"HIT password=x1,", "pw", "x1", "[REDACTED]"},
		{"HIT password=admin123, user=admin1234", "pw", "admin123", "[REDACTED]"},
		{"HIT password=ab7cd", "pid", "7", "7"},
		{"HIT password=ann-1 user ann", "user", "ann", "ann"},
	} {
		r := newRig(t, redactPasswords+hitRule)
		r.readRecord(c.line, map[string]string{c.name: c.value})
		if got := r.events[0].Fields[c.name]; got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestASecretThatACutHasShortenedIsRedactedAgain(t *testing.T) {
	set := compile(t, redactPasswords+hitRule+"[[source]]\nname = 'app'\ntype = 'stdin'\nmax_line_size = 20")
	e := &event.Event{Line: "HIT 4111111111111111", Truncated: true, Before: []string{"a card: 411111111111", "took 12"}}
	e.Line = e.Line[:12]
	set.RedactAgain(e)
	if got := brief(e); !strings.HasSuffix(got, "HIT [REDACTED] [a card: [REDACTED] took 12] []") {
		t.Errorf("got %s", got)
	}
}
