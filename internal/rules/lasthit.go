package rules

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/logkarp/logkarp/watcher/record"
)

// lastHitPrefix and a rule's name are the key of its last hit.
const lastHitPrefix = "lasthit/"

// A lastHit is the value of one checkpoint.
type lastHit struct {
	Time time.Time `json:"time"`
}

// restoreLastHits returns the rules that have hit in earlier runs, in any order.
func restoreLastHits(saved map[string][]byte) []ruleCounters {
	var rules []ruleCounters
	for key, value := range saved {
		name, isLastHit := strings.CutPrefix(key, lastHitPrefix)
		var last lastHit
		if isLastHit && json.Unmarshal(value, &last) == nil {
			rules = append(rules, ruleCounters{RuleStats: RuleStats{Name: name, LastHit: last.Time}})
		}
	}
	return rules
}

func (c *counters) appendCheckpoints(checkpoints []record.Checkpoint) []record.Checkpoint {
	for name, at := range c.unsavedHits {
		checkpoint := record.Checkpoint{Key: lastHitPrefix + name}
		if !at.IsZero() {
			checkpoint.Value, _ = json.Marshal(lastHit{Time: at}) // Plain values cannot fail.
		}
		checkpoints = append(checkpoints, checkpoint)
	}
	clear(c.unsavedHits)
	return checkpoints
}
