package condition

import (
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/watcher/record"
)

func recordOf(line string) *parse.Record {
	rec := new(parse.Record)
	rec.Reset(new(record.Origin), record.Record{}, []byte(line), true)
	rec.ParseJSON()
	return rec
}

func compile(t *testing.T, r schema.Rule) *Tree {
	tree, err := Compile(&r)
	testenv.Check(t, err)
	return tree
}

func reasonOf(failed *Node) string {
	if failed == nil {
		return ""
	}
	return failed.Reason()
}

func TestARecordGetsTheSameAnswerWholeAndInWindows(t *testing.T) {
	tree := compile(t, schema.Rule{Require: []string{"one", "two"}, Unless: []string{"never"}, Regex: `id=\d+`})
	for line, want := range map[string]string{
		"one two id=1":       "",
		"id=1 two one":       "",
		"id=1 one":           `"two" of require is missing`,
		"never one two id=1": `"never" of unless is there`,
		"one two id=1 never": `"never" of unless is there`,
		"one id= two":        `the regex 'id=\d+' does not match`,
	} {
		if got := reasonOf(tree.Check(Window{Record: recordOf(line)}, new(Evidence))); got != want {
			t.Errorf("%q whole: got %q, want %q", line, got, want)
		}
		var evidence Evidence
		var failed *Node
		words := strings.Fields(line)
		for i, word := range words {
			rec := recordOf(word)
			rec.MarkAsWindow(false)
			failed = tree.Check(Window{Record: rec, More: i < len(words)-1, Handover: len(word)}, &evidence)
		}
		if got := reasonOf(failed); got != want {
			t.Errorf("%q in windows: got %q, want %q", line, got, want)
		}
	}
}

func TestAMatchPastTheHandoverIsCapturedInTheNextWindow(t *testing.T) {
	tree := compile(t, schema.Rule{Regex: `id=(?P<id>\d+)`})
	var evidence Evidence
	if tree.Check(Window{Record: recordOf("xx id=1"), More: true, Handover: 2}, &evidence) == nil {
		t.Error("half of the match counts")
	}
	tree.Check(Window{Record: recordOf(" id=12")}, &evidence)
	if at, ok := tree.Capture(&evidence, "id"); !ok || at != (parse.Span{Start: 4, End: 6}) {
		t.Errorf("got %v, %v", at, ok)
	}
}

func TestAFieldNarrowsEveryCondition(t *testing.T) {
	tree := compile(t, schema.Rule{Field: "m", Require: []string{"a"}, Unless: []string{"b"}, Regex: `\d$`})
	for line, holds := range map[string]bool{`{"m":"a1","n":"b"}`: true, `{"m":"1","n":"a"}`: false, `{"m":"a","n":"1"}`: false, `{"m":"ab1"}`: false} {
		if failed := tree.Check(Window{Record: recordOf(line)}, new(Evidence)); (failed == nil) != holds {
			t.Errorf("%s: got %q", line, reasonOf(failed))
		}
	}
}

func TestOnlyWhatMoreTextCannotUndoIsSettled(t *testing.T) {
	for _, c := range []struct {
		rule    schema.Rule
		settled bool
	}{
		{schema.Rule{Require: []string{"id"}}, true},
		{schema.Rule{Unless: []string{"never"}}, false},
		{schema.Rule{Regex: `\d`}, true},
		{schema.Rule{Regex: `\d$`}, false},
		{schema.Rule{Regex: `(?P<n>\d+)`}, false},
	} {
		tree, rec := compile(t, c.rule), recordOf("id=1")
		var evidence Evidence
		if tree.Check(Window{Record: rec}, &evidence) != nil || tree.Settled(rec, &evidence) != c.settled {
			t.Errorf("%+v: want it to hold, with settled %v", c.rule, c.settled)
		}
	}
}
