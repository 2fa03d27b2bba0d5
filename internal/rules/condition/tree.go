// Package condition decides whether a record in which a rule's pattern occurs
// is a hit.
//
// A rule's conditions are compiled into one [Tree]. A record is shown to it in
// windows, and a short record is simply its own last window. The leaves note in
// an [Evidence] what they have seen so far, so the same tree gives the same
// answer however the record was cut up.
//
// A new kind of condition is a new kind of node. [Compile] adds it to the tree,
// and each switch on a node's kind gets a case for it.
package condition

import (
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules/where"
)

// A Tree is the conditions of one rule. It is safe for concurrent use.
type Tree struct {
	root Node
	rule *schema.Rule
	// fieldIsGroup says that the regex has a group with the name of the rule's field.
	fieldIsGroup bool
	literals     literalSet
	// These two are nil if the rule has none.
	regex *regex
	where *where.Expr
	// host is the machine's name, if the where needs it.
	host string
}

// A Node is one condition. Nodes are told apart by a switch rather than by an
// interface, which keeps a check free of allocations.
type Node struct {
	kind     kind
	children []Node
	// text is the literal, the regex or the expression of a leaf, as it was configured.
	text string
	// literal is the index of a contains leaf in the tree's literals.
	literal int
}

type kind uint8

const (
	// all holds if each of its children does.
	all kind = iota
	// not holds if its one child does not.
	not
	// contains holds if the record has a literal.
	contains
	// matches holds if the tree's regex matches.
	matches
	// satisfies holds if the tree's where does.
	satisfies
)

// Compile builds the tree of a validated rule.
func Compile(r *schema.Rule) (*Tree, error) {
	t := &Tree{root: Node{kind: all}, rule: r}
	for _, text := range r.Require {
		t.require(t.containsLeaf(text))
	}
	for _, text := range r.Unless {
		t.require(Node{kind: not, children: []Node{t.containsLeaf(text)}})
	}
	if r.Regex != "" {
		if err := t.compileRegex(); err != nil {
			return nil, err
		}
	}
	// The where may use the groups of the regex, so it comes after that.
	if r.Where != "" {
		if err := t.compileWhere(); err != nil {
			return nil, err
		}
	}
	return t, t.literals.compile(r.IgnoreCase)
}

// compileRegex puts the regex after the literals, because it costs the most. It
// comes first only if they have to be looked for in one of its groups.
func (t *Tree) compileRegex() (err error) {
	t.regex, err = compileRegex(t.rule)
	if err != nil {
		return err
	}
	t.fieldIsGroup = t.rule.Field != "" && t.regex.SubexpIndex(t.rule.Field) >= 0
	node := Node{kind: matches, text: t.rule.Regex}
	if t.fieldIsGroup {
		t.root.children = slices.Insert(t.root.children, 0, node)
	} else {
		t.require(node)
	}
	return nil
}

// FieldIsGroup reports whether the regex has a group with the name of the rule's field.
func (t *Tree) FieldIsGroup() bool { return t.fieldIsGroup }

// LooksInGroup reports whether the rule's field stands for that group in a record.
// The record's own field of the name comes first.
func (t *Tree) LooksInGroup(rec *parse.Record) bool {
	return t.fieldIsGroup && !rec.HasField(t.rule.Field)
}

// Scope returns the field of a record that the rule looks at, or "" for all of it.
func (t *Tree) Scope(rec *parse.Record) string {
	if t.LooksInGroup(rec) {
		return ""
	}
	return t.rule.Field
}

func (t *Tree) require(n Node) { t.root.children = append(t.root.children, n) }

func (t *Tree) containsLeaf(text string) Node {
	return Node{kind: contains, text: text, literal: t.literals.add(text)}
}

// Empty reports whether the tree holds for every record.
func (t *Tree) Empty() bool { return len(t.root.children) == 0 }

// A Window is a record, or one part of a long one.
type Window struct {
	Record *parse.Record
	// First is the text that holds the rule's first match. It may be nil.
	First *parse.Text
	// More says that another window follows.
	More bool
	// Handover is, with More, the offset from which the next window repeats the
	// line. A match of the regex that starts there or later is left to that window.
	Handover int
}

// Check adds a window to the evidence about its record. It returns the condition
// that fails, or nil if all hold. Only the answer for the last window is final.
func (t *Tree) Check(w Window, e *Evidence) *Node {
	e.startWindow(len(t.literals.texts))
	return t.failure(&t.root, &w, e)
}

// failure returns nil if a node holds, and otherwise the node that is to blame.
func (t *Tree) failure(n *Node, w *Window, e *Evidence) *Node {
	holds := false
	switch n.kind {
	case all:
		return t.firstFailure(n.children, w, e)
	case not:
		holds = t.failure(&n.children[0], w, e) != nil
	case contains:
		holds = t.hasLiteral(n.literal, w, e)
	case matches:
		holds = t.matchesRegex(w, e)
	case satisfies:
		holds = t.satisfiesWhere(w.Record, e)
	}
	if holds {
		return nil
	}
	return n
}

// firstFailure stops early only in the last window. Before that, every leaf has
// to see the text, because a later window may remove the failure.
func (t *Tree) firstFailure(nodes []Node, w *Window, e *Evidence) *Node {
	var first *Node
	for i := range nodes {
		failed := t.failure(&nodes[i], w, e)
		if first == nil {
			first = failed
		}
		if first != nil && !w.More {
			break
		}
	}
	return first
}

// Settled reports whether conditions that hold for an unfinished record will
// hold, with the same captures, whatever text follows.
func (t *Tree) Settled(rec *parse.Record, e *Evidence) bool { return t.settled(&t.root, rec, e) }

func (t *Tree) settled(n *Node, rec *parse.Record, e *Evidence) bool {
	switch n.kind {
	case all:
		for i := range n.children {
			if !t.settled(&n.children[i], rec, e) {
				return false
			}
		}
		return true
	case contains:
		return true
	case satisfies: // It is as settled as its fields are, which the caller has to check.
		return !rec.Window
	case matches:
		return t.regex.settled(rec, e)
	default: // What is absent may still come.
		return false
	}
}

// Explain is [Node.Reason], with the values that have made a where false.
func (t *Tree) Explain(failed *Node, e *Evidence) string {
	if failed.kind == satisfies && len(e.values) > 0 {
		return fmt.Sprintf("%s (%s)", failed.Reason(), t.describeValues(e))
	}
	return failed.Reason()
}

// Reason says why a node that [Tree.Check] has returned does not hold.
func (n *Node) Reason() string {
	switch n.kind {
	case not:
		return fmt.Sprintf("%q of unless is there", n.children[0].text)
	case contains:
		return fmt.Sprintf("%q of require is missing", n.text)
	case satisfies:
		return fmt.Sprintf("where '%s' is false", n.text)
	default:
		return fmt.Sprintf("the regex '%s' does not match", n.text)
	}
}
