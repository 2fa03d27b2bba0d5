package rules

import (
	"github.com/logkarp/logkarp/internal/rules/patterns"
	"github.com/logkarp/logkarp/sinks/event"
)

// An owner is the rule that one group of a set's patterns belongs to.
type owner struct {
	rule *rule
	// anywhere marks copies of the patterns that need not be whole words. A word
	// of a regex's group may be only a part of a word in the line.
	anywhere bool
}

// compileIndex gathers the patterns of all rules.
func (s *Set) compileIndex() (err error) {
	var groups []patterns.Group
	add := func(o owner, g patterns.Group) {
		s.owners = append(s.owners, o)
		groups = append(groups, g)
	}
	for _, r := range s.rules {
		if !r.hasPatterns {
			add(owner{rule: r}, patterns.Group{Literals: r.literals})
			continue
		}
		group := r.groupOf(r.allLists())
		add(owner{rule: r}, group)
		if r.WholeWord && r.Match == "" && r.conditions.FieldIsGroup() {
			group.WholeWord = false
			add(owner{rule: r, anywhere: true}, group)
		}
	}
	s.index, err = patterns.Compile(groups)
	return err
}

// allLists returns the rule's own patterns, and then its lists.
func (r *rule) allLists() [][]string { return append([][]string{r.Patterns}, r.Lists...) }

// groupOf returns lists that are to be matched in the rule's way.
func (r *rule) groupOf(lists [][]string) patterns.Group {
	return patterns.Group{Match: r.Match, IgnoreCase: r.IgnoreCase, WholeWord: r.WholeWord, Lists: lists}
}

// lookUp returns the owner of a pattern, and that pattern as it was configured.
// For a literal of a gate, that is empty.
func (s *Set) lookUp(pattern int) (*owner, string) {
	entry := s.index.Entry(pattern)
	return &s.owners[entry.Group], entry.Text
}

// describeEntry adds to the match of a typed rule which list has its entry, and what that says about it.
func (r *rule) describeEntry(m *event.Match, pattern int) {
	entry := r.set.index.Entry(pattern)
	list := entry.List - 1 // The rule's own patterns come first.
	if list < 0 || list >= len(r.ListInfo) {
		m.List = "patterns"
		return
	}
	info := &r.ListInfo[list]
	m.List = info.Name
	if info.Notes != nil {
		m.Note = info.Notes[entry.Position]
	}
}
