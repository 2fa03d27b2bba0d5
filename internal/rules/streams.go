package rules

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

const (
	streamPrefix = "stream/"
	// keepContext is how long the last records of a silent stream are stored.
	keepContext = 7 * 24 * time.Hour
)

// A streamState is what has to be remembered of one stream between blocks. Its
// exported fields are the stored format, and all text in them is redacted.
type streamState struct {
	id      string
	Updated time.Time `json:"updated"`
	// Before holds the last records, for context_before.
	Before []string `json:"before,omitempty"`
	// Waiting holds events that lack their context_after, and those behind
	// them, which must not overtake.
	Waiting []*waitingEvent `json:"waiting,omitempty"`
	// Reported names, for each unfinished record, the rules that have hit it.
	Reported map[string][]string `json:"reported,omitempty"`
}

func (s *streamState) empty() bool { return len(s.Before)+len(s.Waiting)+len(s.Reported) == 0 }

// A streamTable holds the state of all streams that have any.
type streamTable struct {
	out  *outlet
	byID map[string]*streamState
	// changed holds the ids of the streams that need a checkpoint.
	changed map[string]bool
	// waiting holds the streams that have events waiting.
	waiting map[*streamState]bool
	// waitingSize is about the number of bytes in those events.
	waitingSize int
}

func newStreamTable(out *outlet, saved map[string][]byte, now time.Time) *streamTable {
	t := &streamTable{out: out, byID: map[string]*streamState{}, changed: map[string]bool{}, waiting: map[*streamState]bool{}}
	for key, value := range saved {
		if id, ok := strings.CutPrefix(key, streamPrefix); ok {
			t.restore(id, value, now)
		}
	}
	return t
}

func (t *streamTable) restore(id string, value []byte, now time.Time) {
	s := &streamState{id: id}
	if json.Unmarshal(value, s) != nil || len(s.Waiting)+len(s.Reported) == 0 && now.Sub(s.Updated) > keepContext {
		t.changed[id] = true // The next checkpoint deletes it.
		return
	}
	t.byID[id] = s
	for _, w := range s.Waiting {
		w.Due = now.Add(contextWait)
		t.waiting[s] = true
		t.updateSize(w)
	}
}

// end sends the waiting events of a stream that is over, and forgets it.
func (t *streamTable) end(id string) {
	s := t.byID[id]
	if s == nil {
		return
	}
	for len(s.Waiting) > 0 {
		t.releaseFirst(s)
		t.out.offerCommit()
	}
	delete(t.byID, id)
	t.changed[id] = true
}

func (t *streamTable) appendCheckpoints(checkpoints []record.Checkpoint) []record.Checkpoint {
	for id := range t.changed {
		c := record.Checkpoint{Key: streamPrefix + id}
		if s := t.byID[id]; s != nil && !s.empty() {
			c.Value, _ = json.Marshal(s) // Plain values cannot fail.
		} else {
			delete(t.byID, id)
		}
		checkpoints = append(checkpoints, c)
	}
	clear(t.changed)
	return checkpoints
}
