package lookback

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/rules/digest"
)

// These are the parts of the keys in the store. docs/reliability.md describes the values.
const (
	keyPrefix = "lookback/"
	ruleKey   = "rule"
	lastKey   = "last"
	knownKey  = "known/"
	jobKey    = "job/"
	gainedKey = "gained/"
	startKey  = "start/"
)

func keyOf(rule, rest string) string { return keyPrefix + digest.Of(0, rule).Hex()[:16] + "/" + rest }

func shardKey(rule string, shard int) string {
	return keyOf(rule, fmt.Sprintf("%s%02x", knownKey, shard))
}

// key returns one of the job's keys.
func (j *job) key(kind string) string { return keyOf(j.rule, fmt.Sprint(kind, j.Serial)) }

func (j *job) startKey(stream string) string { return j.key(startKey) + "/" + stream }

type storedRule struct {
	Name    string   `json:"name"`
	Awaited []string `json:"awaited,omitempty"`
}

type storedJob struct {
	// Serial is higher than that of the rule's earlier jobs.
	Serial int `json:"serial"`
	// Time is when the entries were gained. The period ends there.
	Time time.Time `json:"time"`
	// Sent is the hash up to which the entries are done with. Events are sent in that order.
	Sent uint64 `json:"sent,omitempty"`
}

func encodeJSON[T storedRule | storedJob | Outcome](value T) []byte {
	data, _ := json.Marshal(value) // Plain values cannot fail.
	return data
}

// Restore returns the ledger that an earlier run has stored, and takes its keys
// out of saved, which would otherwise keep them in memory. The ledger calls put
// for each change, which has to be stored together with the positions so far.
func Restore(saved map[string][]byte, put func(key string, value []byte)) *Ledger {
	l := &Ledger{
		put: put, plan: &Plan{baselines: map[string]baseline{}},
		last: map[string]Outcome{}, totals: map[string]Totals{}, matched: map[string]int64{}, wake: make(chan struct{}, 1),
	}
	for key, value := range saved {
		var rule storedRule
		if strings.HasPrefix(key, keyPrefix) && json.Unmarshal(value, &rule) == nil && key == keyOf(rule.Name, ruleKey) {
			l.restoreRule(rule, saved)
		}
	}
	slices.SortFunc(l.jobs, func(a, b *job) int { return a.Serial - b.Serial })
	maps.DeleteFunc(saved, func(key string, _ []byte) bool { return strings.HasPrefix(key, keyPrefix) })
	return l
}

func (l *Ledger) restoreRule(rule storedRule, saved map[string][]byte) {
	var known hashes
	for i := range shardCount {
		known = known.appendDecoded(saved[shardKey(rule.Name, i)])
	}
	l.plan.baselines[rule.Name] = baseline{known: known, awaited: rule.Awaited}

	var last Outcome
	if json.Unmarshal(saved[keyOf(rule.Name, lastKey)], &last) == nil {
		l.last[rule.Name] = last
	}
	for _, value := range withPrefix(saved, keyOf(rule.Name, jobKey)) {
		j := &job{rule: rule.Name, starts: map[string]int64{}}
		if json.Unmarshal(value, &j.storedJob) != nil {
			continue
		}
		j.entries = j.entries.appendDecoded(saved[j.key(gainedKey)])
		for stream, digits := range withPrefix(saved, j.startKey("")) {
			if offset, err := strconv.ParseInt(string(digits), 10, 64); err == nil {
				j.starts[stream] = offset
			}
		}
		l.jobs = append(l.jobs, j)
	}
}

// withPrefix returns the values whose keys have a prefix, by the rest of their keys.
func withPrefix(saved map[string][]byte, prefix string) map[string][]byte {
	found := map[string][]byte{}
	for key, value := range saved {
		if rest, ok := strings.CutPrefix(key, prefix); ok {
			found[rest] = value
		}
	}
	return found
}
