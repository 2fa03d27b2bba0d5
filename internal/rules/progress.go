package rules

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	progressPrefix = "progress/"
	// keepProgress is how long a batch that a crash cut short may take to be read again.
	keepProgress = 7 * 24 * time.Hour
)

// A batchProgress lets events be stored before the position of their batch is.
//
// One batch can cause more events than fit in memory or in the queue. They are
// then stored in several commits, each with a list of the records that they
// came from. After a crash the batch is read again, and those are passed over.
type batchProgress struct {
	// unsaved holds the records that were handled since the last checkpoint.
	unsaved []recordKey
	// saved holds the keys of this batch's checkpoints.
	saved []string
	// stale holds the keys of checkpoints that are to be deleted.
	stale []string
	// done holds the digests of the records that earlier runs have handled.
	done map[string]bool
}

// A handledRecords is the value of one checkpoint.
type handledRecords struct {
	Time    time.Time `json:"time"`
	Records []string  `json:"records"`
}

func (k recordKey) digest() string { return digest.Of(k.offset, k.stream, k.key).Hex()[:16] }

func (p *batchProgress) restore(saved map[string][]byte, now time.Time) {
	p.done = map[string]bool{}
	for key, value := range saved {
		if !strings.HasPrefix(key, progressPrefix) {
			continue
		}
		var handled handledRecords
		if json.Unmarshal(value, &handled) != nil || now.Sub(handled.Time) > keepProgress {
			p.stale = append(p.stale, key)
			continue
		}
		for _, sum := range handled.Records {
			p.done[sum] = true
		}
	}
}

// add notes that all events of a record have been made.
func (p *batchProgress) add(key recordKey) { p.unsaved = append(p.unsaved, key) }

// isDone reports whether an earlier run has stored the events of a record.
func (p *batchProgress) isDone(key recordKey) bool {
	return len(p.done) > 0 && p.done[key.digest()]
}

// endBatch forgets the batch, whose position now says all that is needed.
func (p *batchProgress) endBatch() {
	p.stale = append(p.stale, p.saved...)
	p.unsaved = p.unsaved[:0]
	p.saved = nil
}

func (p *batchProgress) appendCheckpoints(checkpoints []record.Checkpoint) []record.Checkpoint {
	for _, key := range p.stale {
		checkpoints = append(checkpoints, record.Checkpoint{Key: key})
	}
	p.stale = nil
	if len(p.unsaved) == 0 {
		return checkpoints
	}
	handled := handledRecords{Time: time.Now()}
	for _, done := range p.unsaved {
		handled.Records = append(handled.Records, done.digest())
	}
	key := fmt.Sprint(progressPrefix, handled.Records[0])
	p.unsaved = p.unsaved[:0]
	p.saved = append(p.saved, key)
	value, _ := json.Marshal(handled) // Plain values cannot fail.
	return append(checkpoints, record.Checkpoint{Key: key, Value: value})
}
