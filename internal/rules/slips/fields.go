package slips

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/typo"
	"github.com/logkarp/logkarp/watcher/record"
)

const (
	sampledRecords = 1000
	// maxNames bounds the memory for logs whose keys are data.
	maxNames = 2000
)

// A FieldUse is a name that a rule expects a record to supply.
type FieldUse struct {
	Rule *schema.Rule
	Name string
}

// A fieldSample gathers the names of fields, where a format lets the log choose them.
type fieldSample struct {
	records int
	names   map[string]bool
	warned  map[FieldUse]bool
}

// checkFields warns of a name that no record has had, but only if they have a similar
// one. Otherwise the field may well be one that only a rare record has.
func (c *Checker) checkFields(s *fieldSample, b *record.Block) {
	hasFreeNames := b.JSON || b.Format == parse.FormatLogfmt
	if len(c.uses) == 0 || !hasFreeNames || b.Piece != record.Whole || s.records >= sampledRecords {
		return
	}
	known := len(s.names)
	s.gather(b)
	if len(s.names) == known {
		return
	}
	// A name that some rule has is one that its author knows.
	candidates := slices.DeleteFunc(slices.Sorted(maps.Keys(s.names)), func(name string) bool {
		return slices.ContainsFunc(c.uses, func(use FieldUse) bool { return use.Name == name })
	})
	for _, use := range c.uses {
		source := use.Rule.SourceAmong(b.Sources)
		if source == "" || s.names[use.Name] || s.warned[use] {
			continue
		}
		if i := slices.IndexFunc(candidates, func(name string) bool { return isSlipFor(use.Name, name) }); i >= 0 {
			s.warned[use] = true
			c.log.Warn("a rule names a field that no record has had so far, but they have a similar one",
				"rule", use.Rule.Name, "field", use.Name, "similar", c.redactor.Name(candidates[i]), "source", source, "path", b.Path)
		}
	}
}

func (s *fieldSample) gather(b *record.Block) {
	if s.names == nil {
		s.names = map[string]bool{}
		s.warned = map[FieldUse]bool{}
	}
	for name := range b.Fields {
		s.add(name)
	}
	var rec parse.Record
	for r := range b.From(0) {
		if s.records >= sampledRecords {
			return
		}
		s.records++
		rec.Reset(b.Origin, r, b.Data[r.Start:r.End], true)
		for name := range r.Fields {
			s.add(name)
		}
		for _, text := range slices.Concat(rec.JSONValues(), rec.FormatFields()) {
			if text.Name != nil {
				s.add(text.Name.String())
			}
		}
	}
}

// add notes a dotted name, and those of the objects that it lies in.
func (s *fieldSample) add(name string) {
	for !s.names[name] {
		if len(s.names) == maxNames {
			s.records = sampledRecords
			return
		}
		s.names[name] = true
		dot := strings.LastIndexByte(name, '.')
		if dot < 0 {
			return
		}
		name = name[:dot]
	}
}

// isSlipFor reports whether someone who typed one name has probably meant the other.
func isSlipFor(typed, actual string) bool {
	const shortestForTypo, longestName = 4, 100
	if len(actual) > longestName || withoutDigits(typed) == withoutDigits(actual) {
		return false // Names like tags.0 and tags.1 are different fields.
	}
	typed, actual = strings.ToLower(typed), strings.ToLower(actual)
	liesDeeper := strings.HasSuffix(actual, "."+typed)
	if typed == actual || liesDeeper || inFull(typed) == inFull(actual) {
		return true
	}
	edits := levenshtein.ComputeDistance(typed, actual)
	return len(typed) >= shortestForTypo && (edits == 1 || edits == 2 && typo.SameLetters(typed, actual))
}

// inFull spells out the names that logging libraries abbreviate.
func inFull(name string) string {
	switch name {
	case "msg":
		return "message"
	case "lvl", "levelname", "severity":
		return "level"
	default:
		return name
	}
}

func withoutDigits(name string) string {
	return strings.Join(strings.FieldsFunc(name, unicode.IsDigit), "")
}
