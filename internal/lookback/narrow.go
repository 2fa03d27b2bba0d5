package lookback

import (
	"context"
	"slices"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules"
)

// A ruleSet is a [rules.Config] that is no whole config.
type ruleSet schema.RuleSet

func (s ruleSet) RuleSet() schema.RuleSet { return schema.RuleSet(s) }

// compile sets s.set, unless there is nothing to search for. It fails only if ctx ends.
func (s *search) compile(ctx context.Context) error {
	var owed hashes
	for _, j := range s.jobs {
		owed = owed.with(j.entries)
	}
	isKept := make([]bool, len(owed))
	rule := narrow(*s.rule, func(entry string) bool {
		s.Pacer.step()
		hash := hashOf(entry)
		i, isOwed := slices.BinarySearch(owed, hash)
		if !isOwed || s.jobOf(hash) < 0 {
			return false
		}
		if !isKept[i] {
			isKept[i] = true
			s.outcome.Entries++
		}
		return true
	})
	if s.outcome.Entries == 0 {
		return nil // They have all been removed again, or sent before a kill.
	}

	whole := s.plan.cfg.RuleSet()
	var set *rules.Set
	done := make(chan error, 1)
	// That may take seconds, and a stop does not wait for it: it touches nothing.
	go func() {
		var err error
		set, err = rules.Compile(ruleSet{Rules: []schema.Rule{rule}, Redact: whole.Redact, Sources: whole.Sources})
		done <- err
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-done:
		if err != nil {
			s.addError(err)
		} else {
			s.set = set
		}
		return nil
	}
}

// narrow returns a rule with only some of its entries, and with no context.
func narrow(r schema.Rule, keep func(entry string) bool) schema.Rule {
	r.ContextBefore = 0
	r.ContextAfter = 0
	r.Patterns, _ = filter(r.Patterns, nil, keep)
	r.Lists = slices.Clone(r.Lists)
	r.ListInfo = slices.Clone(r.ListInfo)
	for i, list := range r.Lists {
		if i < len(r.ListInfo) {
			r.Lists[i], r.ListInfo[i].Notes = filter(list, r.ListInfo[i].Notes, keep)
		} else {
			r.Lists[i], _ = filter(list, nil, keep)
		}
	}
	return r
}

// filter returns some entries with their notes, which may be nil.
func filter(entries, notes []string, keep func(entry string) bool) (keptEntries, keptNotes []string) {
	for i, entry := range entries {
		if !keep(entry) {
			continue
		}
		keptEntries = append(keptEntries, entry)
		if notes != nil {
			keptNotes = append(keptNotes, notes[i])
		}
	}
	return keptEntries, keptNotes
}
