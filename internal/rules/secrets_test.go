package rules

import (
	"fmt"
	"strings"
	"testing"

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
