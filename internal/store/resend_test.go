package store

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func entry(sink, id string) string {
	return fmt.Sprintf(`{"time":"2026-01-05T09:30:00Z","sink":%q,"reply":"400","event":{"id":%q,"line":"<a>"}}`+"\n", sink, id)
}

// resendAll returns the ids that a resend queues.
func resendAll(t *testing.T, s *Store, sink string) ([]string, Resent) {
	t.Helper()
	var ids []string
	counts, err := s.Resend(sink, 1, func(events [][]byte) bool {
		for _, event := range events {
			if !strings.HasPrefix(string(event), `{"id":"`) {
				t.Errorf("the id is not first in %s", event)
			}
			ids = append(ids, gjson.GetBytes(event, "id").Str)
		}
		return true
	})
	testenv.Check(t, err)
	return ids, counts
}

func TestAResendTakesWhatItCanReadOfItsSinkAndKeepsAllElse(t *testing.T) {
	s, _ := open(t, t.TempDir())
	torn := entry("a", "torn")[:60]
	tooLong := entry("a", strings.Repeat("x", maxRejectionSize+1<<20))
	const noEvent = `{"sink":"a","event":{}}` + "\n"
	testenv.Write(t, s.RejectedPath(), "\ufeff"+entry("a", "1")+entry("b", "other")+"a note\n\n"+noEvent+
		`{ "event": {"line": "x", "id": "2"}, "sink": "a" }`+"\r\n"+torn+entry("a", "3")+"\x00\x00"+entry("a", "4")+
		tooLong+strings.TrimSpace(entry("a", "5")))
	ids, counts := resendAll(t, s, "a")
	if !slices.Equal(ids, []string{"1", "2", "3", "4", "5"}) || counts != (Resent{Queued: 5, Unreadable: 4}) {
		t.Errorf("got %.200s and %+v", fmt.Sprint(ids), counts)
	}
	kept := testenv.Read(s.RejectedPath())
	if kept != entry("b", "other")+"a note\n"+noEvent+torn+"\n"+tooLong {
		t.Errorf("the file holds %.500s", kept)
	}
}

func TestAnEventLeavesTheFileOnlyOnceItIsQueued(t *testing.T) {
	s, _ := open(t, t.TempDir())
	before := entry("a", "1") + entry("a", "2") + entry("a", "3")
	testenv.Write(t, s.RejectedPath(), before)
	batches := 0
	counts, err := s.Resend("a", 1, func([][]byte) bool {
		if !strings.HasPrefix(testenv.Read(s.RejectedPath()), before) {
			t.Error("a crash now would lose an event")
		}
		batches++
		_, err := s.Reject("a", fmt.Appendf(nil, `{"id":"meanwhile %d"}`, batches), "400")
		testenv.Check(t, err)
		return batches == 1
	})
	testenv.Check(t, err)
	ids, _ := resendAll(t, s, "a")
	if counts != (Resent{Queued: 1, Left: 2}) || !slices.Equal(ids, []string{"2", "3", "meanwhile 1", "meanwhile 2"}) {
		t.Errorf("got %+v, and then %q", counts, ids)
	}
}

func TestARejectionAfterATornOneHasItsOwnLine(t *testing.T) {
	s, _ := open(t, t.TempDir())
	testenv.Write(t, s.RejectedPath(), `{"time":"20`)
	_, err := s.Reject("a", []byte(`{"id":"1"}`), "400")
	testenv.Check(t, err)
	lines := strings.Split(testenv.Read(s.RejectedPath()), "\n")
	if len(lines) != 3 || !gjson.Valid(lines[1]) {
		t.Errorf("got %q", lines)
	}
}

func TestOpenExistingLeavesDamageForTheDaemonToFind(t *testing.T) {
	dir := t.TempDir()
	testenv.Write(t, dir+"/"+FileName, strings.Repeat("garbage ", 4096))
	if _, err := OpenExisting(dir); err == nil {
		t.Fatal("it opens")
	}
	_, opened := open(t, dir)
	if opened.Damage == nil {
		t.Error("the daemon would not know to read its logs again")
	}
}
