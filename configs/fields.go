package configs

import (
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/where"
)

// validateFields checks a rule's where, and the names of fields in all of its keys.
func validateFields(r *Rule, t table, sources []Source) {
	supply := supplyOf(r, sources)
	builtIn := []string{"host", "source", "path"}
	if expr := validateWhere(r, t); expr != nil {
		for _, name := range expr.Names() {
			supply.check(t, "where", name, builtIn, "so no comparison with it holds")
		}
		supply.checkFlags(t, r.Where, expr)
	}
	if r.Field != "" {
		supply.check(t, "field", r.Field, nil, "so nothing else can hit")
	}
	builtIn = append(builtIn, "pattern", "shape")
	if r.Match != "" {
		builtIn = append(builtIn, "found")
	}
	for _, name := range r.GroupBy {
		// A rule that looks in a field of plain text is meant for JSON, and has been warned.
		if r.Field == "" || !supply.mayBeJSON || slices.Contains(supply.names, r.Field) {
			supply.check(t, "group_by", name, builtIn, "so all other hits are one group")
		}
	}
	supply.check(t, "distinct", r.Distinct, builtIn, "so there is nothing else to count")
}

// validateWhere returns nil if the rule has no valid where.
func validateWhere(r *Rule, t table) *where.Expr {
	if strings.TrimSpace(r.Where) == "" {
		if t.has("where") || r.Where != "" {
			t.fail("where", `where is empty: give a condition, like 'status >= 500'`)
		}
		return nil
	}
	expr, err := where.Compile(r.Where)
	if err != nil {
		t.fail("where", "where: %v", err)
		return nil
	}
	if r.Field != "" && r.Regex == "" && len(r.Patterns)+len(r.PatternFiles)+len(r.PatternURLs)+len(r.Require)+len(r.Unless) == 0 {
		t.fail("field", "field narrows patterns and a regex, and the rule has neither: name the field in where")
	}
	return expr
}

// A fieldSupply is what is known of the fields that a rule's records can have.
type fieldSupply struct {
	// names are the fields of its sources and the groups of its regex.
	names  []string
	groups []string
	// open says that records may have any field, and mayBeJSON that those of plain
	// text may, if they happen to be JSON.
	open, mayBeJSON bool
	// These say that a source is the journal, or receives syslog.
	journal, structuredData bool
}

func supplyOf(r *Rule, sources []Source) fieldSupply {
	var supply fieldSupply
	re, err := regexp.Compile(r.Regex)
	if err == nil {
		supply.groups = slices.DeleteFunc(re.SubexpNames(), func(name string) bool { return name == "" })
		supply.names = slices.Clone(supply.groups)
	}
	supply.open = err != nil || !slices.ContainsFunc(sources, func(s Source) bool { return reads(r, s) })
	for _, s := range sources {
		if reads(r, s) {
			supply.add(s)
		}
	}
	return supply
}

func (f *fieldSupply) add(s Source) {
	switch s.Format {
	case FormatText:
		f.mayBeJSON = true
	case FormatAccess, FormatSyslog:
		f.names = append(f.names, parse.FixedFields(s.Format)...)
	default:
		f.open = true
	}
	switch s.Type {
	case TypeJournal:
		f.journal = true
		f.names = append(f.names, "host", "unit", "app", "pid", "severity")
	case TypeSyslog:
		f.structuredData = true
		f.names = append(f.names, "host", "app", "pid", "msgid", "facility", "severity")
	}
}

func (f *fieldSupply) has(name string) bool {
	return f.open || slices.Contains(f.names, name) ||
		f.journal && name == strings.ToUpper(name) ||
		f.structuredData && strings.Contains(name, ".")
}

// check reports a name that no source or regex can supply. That is an error only
// where it is certain, and keeps a rule from ever doing its work.
func (f *fieldSupply) check(t table, key, name string, builtIn []string, consequence string) {
	if name == "" || f.has(name) || slices.Contains(builtIn, name) {
		return
	}
	hint := suggestField(name, slices.Concat(builtIn, f.names))
	for _, format := range []string{FormatAccess, FormatSyslog} {
		if f.mayBeJSON && slices.Contains(parse.FixedFields(format), name) {
			hint = ` (does a source need format = "` + format + `"?)`
		}
	}
	switch {
	case f.mayBeJSON:
		t.warn(key, "%s: no record has the field %q unless it is JSON, %s%s", key, name, consequence, hint)
	case key == "group_by":
		t.warn(key, "%s: no source or regex of the rule supplies the field %q, so all hits are one group%s", key, name, hint)
	default:
		t.fail(key, "%s: no source or regex of the rule supplies the field %q%s", key, name, hint)
	}
}

// suggestField names the nearest field if the name looks like a slip of the pen.
// Otherwise it lists them all.
func suggestField(name string, known []string) string {
	const mostEdits = 2
	isNear := func(field string) bool { return levenshtein.ComputeDistance(strings.ToLower(name), field) <= mostEdits }
	if len(known) == 0 || slices.ContainsFunc(known, isNear) {
		return suggest(name, known)
	}
	return " (the known fields are " + strings.Join(slices.Compact(slices.Sorted(slices.Values(known))), ", ") + ")"
}

// checkFlags reports a field that stands as a condition, and is not true or false.
func (f *fieldSupply) checkFlags(t table, source string, expr *where.Expr) {
	for _, name := range expr.Flags() {
		switch {
		case slices.Contains(f.names, name) && !slices.Contains(f.groups, name) && !f.open && !f.mayBeJSON:
			t.fail("where", "where: the field %q is not a condition that is true or false: compare it with something", name)
		case strings.TrimSpace(source) == name:
			t.warn("where", "where: a field by itself is a condition only if it is true or false: write '%s == true', or compare it with something", name)
		}
	}
}
