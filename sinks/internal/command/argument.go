package command

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"text/template/parse"
	"time"

	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/templates"
)

// noteFunc is the name by which templates call noteValue.
const noteFunc = "_noteValue"

// An argument makes one argument of the program for each event.
type argument struct {
	source string
	// parsed is nil if source is fixed text.
	parsed *template.Template
	// afterDashes says that a fixed "--" has ended the program's options.
	afterDashes bool

	// The rest is the state of one call of fill.
	text strings.Builder
	// firstValue is where in text the first value starts, or -1.
	firstValue int
	// emptyField is an action that looked a value up and found none, or "".
	emptyField string
}

func parseArguments(sources []string) ([]*argument, error) {
	arguments := make([]*argument, len(sources))
	for i, source := range sources {
		arguments[i] = &argument{source: source, afterDashes: slices.Contains(sources[:i], "--")}
		if err := arguments[i].parse(); err != nil {
			return nil, fmt.Errorf("command: argument %q: %w", source, err)
		}
	}
	return arguments, nil
}

func (a *argument) parse() error {
	if !strings.Contains(a.source, "{{") {
		return nil
	}
	parsed, err := template.New("argument").Funcs(templates.Funcs()).Parse(a.source)
	if err != nil {
		return err
	}
	// Which fields there are is known only once there is an event.
	if err := parsed.Option("missingkey=zero").Execute(io.Discard, sampleEvent()); err != nil {
		return err
	}
	if !a.afterDashes && strings.HasPrefix(a.source, "-") && strings.HasPrefix(strings.TrimLeft(a.source, "-"), "{{") {
		return errors.New(`log text would choose the option: write its name out, as in "--ip={{.Fields.ip}}"`)
	}
	for _, t := range parsed.Templates() {
		noteValues(t.Root)
	}
	a.parsed = parsed.Option("missingkey=error").Funcs(template.FuncMap{noteFunc: a.noteValue})
	return nil
}

func sampleEvent() *event.Event {
	e := sink.TestEvent("host", time.Now())
	e.Matches = []event.Match{{Pattern: "test", Start: 10, End: 14}}
	e.PrecededBy = &event.Precursor{Rule: e.Rule, Count: 1, Line: e.Line}
	return e
}

// noteValues makes each action that prints pass its value through noteValue, in
// the way that html/template adds its escapers. That tells values from fixed text.
func noteValues(list *parse.ListNode) {
	if list == nil {
		return
	}
	for _, node := range list.Nodes {
		switch n := node.(type) {
		case *parse.ActionNode:
			if len(n.Pipe.Decl) == 0 {
				action := &parse.StringNode{NodeType: parse.NodeString, Text: n.String(), Quoted: strconv.Quote(n.String())}
				call := &parse.CommandNode{NodeType: parse.NodeCommand, Args: []parse.Node{parse.NewIdentifier(noteFunc), action}}
				n.Pipe.Cmds = append(n.Pipe.Cmds, call)
			}
		case *parse.IfNode:
			noteBranches(n.BranchNode)
		case *parse.WithNode:
			noteBranches(n.BranchNode)
		case *parse.RangeNode:
			noteBranches(n.BranchNode)
		}
	}
}

func noteBranches(n parse.BranchNode) {
	noteValues(n.List)
	noteValues(n.ElseList)
}

// noteValue is given each value just before it is printed, and returns it as it is.
func (a *argument) noteValue(action string, value reflect.Value) reflect.Value {
	if a.firstValue < 0 {
		a.firstValue = a.text.Len()
	}
	if value.Kind() == reflect.String && value.Len() == 0 && looksUp(action) {
		a.emptyField = action
	}
	return value
}

// looksUp reports whether an action takes its value from a map or a list. Other
// values, such as the path, are empty for many a sound event.
func looksUp(action string) bool {
	return slices.ContainsFunc([]string{".Fields", ".Group", ".Labels", "index "}, func(word string) bool {
		return strings.Contains(action, word)
	})
}

// fill returns the argument for an event, or the reason why that has none.
func (a *argument) fill(e *event.Event) (string, error) {
	if a.parsed == nil {
		return a.source, nil
	}
	a.text.Reset()
	a.firstValue = -1
	a.emptyField = ""
	if err := a.parsed.Execute(&a.text, e); err != nil {
		return "", explain(err)
	}
	text := a.text.String()
	switch {
	case a.emptyField != "":
		return "", fmt.Errorf("the event has no value for %s", a.emptyField)
	case text == "":
		return "", errors.New("it is empty for this event")
	case strings.Contains(text, "\x00"):
		return "", errors.New("its value holds a NUL")
	case !a.afterDashes && a.valueIsOption(text):
		return "", fmt.Errorf(`%.60q would be taken for an option; put "--" before it if the program knows that`, text)
	}
	return text, nil
}

// valueIsOption reports whether text is an option whose name begins in a value.
func (a *argument) valueIsOption(text string) bool {
	return a.firstValue >= 0 && strings.HasPrefix(text, "-") && strings.Trim(text[:a.firstValue], "-") == ""
}

// explain rewords the common errors of text/template, which have no types of their own.
func explain(err error) error {
	if _, name, found := strings.Cut(err.Error(), "map has no entry for key "); found {
		return fmt.Errorf("the event has no value for %s", name)
	}
	if strings.Contains(err.Error(), "nil pointer evaluating *event.Precursor") {
		return errors.New("the event has no value for .PrecededBy")
	}
	return err
}
