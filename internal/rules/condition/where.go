package condition

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/where"
)

func (t *Tree) compileWhere() error {
	expr, err := where.Compile(t.rule.Where)
	if err != nil {
		return fmt.Errorf("where: %w", err)
	}
	t.where = expr
	if slices.Contains(expr.Names(), "host") {
		t.host, _ = os.Hostname() // Events take their host in the same way.
	}
	t.require(Node{kind: satisfies, text: t.rule.Where})
	return nil
}

// Where returns the rule's where, or nil.
func (t *Tree) Where() *where.Expr { return t.where }

// WhereNames returns the fields that the rule's where uses.
func (t *Tree) WhereNames() []string {
	if t.where == nil {
		return nil
	}
	return t.where.Names()
}

func (t *Tree) satisfiesWhere(rec *parse.Record, e *Evidence) bool {
	e.values = e.values[:0]
	for _, name := range t.where.Names() {
		value, isKept := e.kept[name]
		if !isKept {
			value = t.valueInText(rec, e, name)
		}
		if rec.Window && !isKept && !value.Missing() {
			e.keep(name, value)
		}
		if value.Missing() {
			value = t.valueOutsideText(rec, name)
		}
		e.values = append(e.values, value)
	}
	return t.where.Holds(e.values)
}

// valueInText returns that of a group of the regex, a field of the format, or JSON.
func (t *Tree) valueInText(rec *parse.Record, e *Evidence, name string) where.Value {
	if i := t.groupNamed(e, name); i >= 0 {
		return where.Text(e.seenGroup(i).Of(e.seen.Data))
	}
	if _, given := rec.SourceField(name); given {
		return where.Value{}
	}
	if text := rec.LineField(name); text != nil {
		return valueOf(rec, text)
	}
	if parse.HasFixedFields(rec.Origin.Format) {
		return where.Value{}
	}
	return members(rec, name)
}

func valueOf(rec *parse.Record, text *parse.Text) where.Value {
	if rec.IsNull(text) {
		return where.Null()
	}
	return where.Text(text.Plain.Data)
}

// members returns the items of a JSON array, or the keys of an object.
func members(rec *parse.Record, name string) where.Value {
	var items []where.Value
	var previous []byte
	values := rec.JSONValues()
	for i := range values {
		key, direct := values[i].Name.KeyIn(name)
		if key == nil || len(items) > 0 && slices.Equal(key, previous) {
			continue
		}
		previous = key
		switch {
		case !isIndex(key):
			items = append(items, where.Text(key))
		case direct:
			items = append(items, valueOf(rec, &values[i]))
		default:
			items = append(items, where.List(nil))
		}
	}
	if items == nil {
		return where.Value{}
	}
	return where.List(items)
}

func isIndex(key []byte) bool {
	_, err := strconv.Atoi(string(key))
	return err == nil
}

// valueOutsideText returns that of a field of the source, or of a built-in name.
func (t *Tree) valueOutsideText(rec *parse.Record, name string) where.Value {
	value, ok := rec.SourceField(name)
	if !ok {
		value, ok = t.BuiltIn(rec, name)
	}
	if !ok {
		return where.Value{}
	}
	return where.Text(parse.StripColours([]byte(value)))
}

// BuiltIn returns what host, source or path stand for in the rule's where, if the
// record has no field of that name.
func (t *Tree) BuiltIn(rec *parse.Record, name string) (value string, ok bool) {
	switch name {
	case "host":
		return cmp.Or(rec.Host, t.host), true
	case "source":
		return t.rule.SourceAmong(rec.Origin.Sources), true
	case "path":
		return cmp.Or(rec.Path, rec.Origin.Path), true
	default:
		return "", false
	}
}

// describeValues lists the values that the latest check has given to the where.
func (t *Tree) describeValues(e *Evidence) string {
	var parts []string
	for i, name := range t.WhereNames() {
		parts = append(parts, fmt.Sprintf("%s is %s", name, &e.values[i]))
	}
	return strings.Join(parts, ", ")
}
