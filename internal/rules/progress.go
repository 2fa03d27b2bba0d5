package rules

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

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
	unsaved []recordKey // handled since the last checkpoint
	saved   []string    // the keys of this batch's checkpoints
	stale   []string    // keys to delete
	// done holds the digests of the records that earlier runs have handled.
	done map[string]bool
}

// A handledRecords is the value of one checkpoint.
type handledRecords struct {
	Time    time.Time `json:"time"`
	Records []string  `json:"records"`
}

func (k recordKey) digest() string { return digest(k.offset, k.stream, k.key)[:16] }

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
		for _, record := range handled.Records {
			p.done[record] = true
		}
	}
}

func (p *batchProgress) isDone(record recordKey) bool {
	return len(p.done) > 0 && p.done[record.digest()]
}

// endBatch forgets the batch, whose position now says all that is needed.
func (p *batchProgress) endBatch() {
	p.stale = append(p.stale, p.saved...)
	p.unsaved, p.saved = p.unsaved[:0], nil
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
	for _, record := range p.unsaved {
		handled.Records = append(handled.Records, record.digest())
	}
	key := fmt.Sprint(progressPrefix, handled.Records[0])
	p.unsaved, p.saved = p.unsaved[:0], append(p.saved, key)
	value, _ := json.Marshal(handled) // Plain values cannot fail.
	return append(checkpoints, record.Checkpoint{Key: key, Value: value})
}
