package where

import (
	"errors"
	"strings"
	"testing"
)

func holds(e *Expr) bool {
	fields := map[string]Value{"gone": Null(), "tags": List([]Value{Text([]byte("a")), Text([]byte("7"))})}
	for name, value := range map[string]string{
		"status": "404", "spelled": "4.04e2", "word": "Error", "dash": "-", "ok": "true", "no": "False", "count": "3", "duration": "1.5",
		"date": "2026-01-05", "type": "a", "max": "inf", "id": "9007199254740993", "a.b": "x", "h.user-agent": "curl/8", "@t": "1", "l.0": "z",
	} {
		fields[name] = Text([]byte(value))
	}
	var values []Value
	for _, name := range e.Names() {
		values = append(values, fields[name])
	}
	return e.Holds(values)
}

func TestWhatHolds(t *testing.T) {
	for want, sources := range map[bool][]string{
		true: {
			`status >= 400`, `status == 404`, `status == "404"`, `404 == spelled`, `status == spelled`, `status > "99"`, `400 <= status < 500`,
			`status in [500, 404]`, `status in ["404"]`, `status in 400..499`, `status not in 500..599`, `status not in [1, 2]`,
			`status % 100 == 4`, `int(status / 100) == 4`, `duration * 1000 > 1499`, `-count < 0`, `count ** 2 == 9`, `abs(1 - count) == 2`,
			`ok`, `!no`, `ok == true and no == false`, `ok != no`, `gone == nil`, `gone == null`, `word != nil`, `gone != "x"`, `tags != nil`,
			`absent > 1 || status == 404`, `word > 1 or ok`, `not (absent == 1)`, `(absent ?? 0) == 0`, `(gone ?? word) == "Error"`,
			`word startsWith "Er"`, `word endsWith "or"`, `word contains "rr"`, `word not contains "x"`, "word matches `^E\\w+$`",
			`lower(word) == "error"`, `upper(trim(word)) in ["ERROR"]`, `len(word) == 5`, `len(tags) == 2`, `"a" in tags`, `7 in tags`, `"b" not in tags`,
			`date >= "2026-01-01"`, `type == "a"`, `id != 9007199254740992`, `id - 9007199254740992 == 1`,
			`a.b == "x"`, `a?.b == "x"`, `$env["a.b"] == "x"`, `h["user-agent"] startsWith "curl"`, `$env["@t"] == 1`, `l[0] == "z"`,
		},
		false: {
			`absent == 1`, `absent != 1`, `absent != "x"`, `absent == nil`, `absent != nil`, `absent not in [1]`, `absent not in []`, `absent not contains "x"`,
			`absent not matches "x"`, `absent`, `!absent`, `len(absent) == 0`, `lower(absent) != "x"`, `absent + 1 != 0`, `absent == other`,
			`dash < 1`, `dash != 1`, `word >= 1`, `word not in [1]`, `word not in 1..2`, `max > 1`, `word`, `!word`, `word != true`,
			`spelled == "404"`, `gone > 0`, `gone contains ""`, `tags == "a"`, `count / (status - 404) != 0`, `count % (status - 404) == 0`,
		},
	} {
		for _, source := range sources {
			e, err := Compile(source)
			if err != nil || holds(e) != want {
				t.Errorf("%s: want %v, and the error is %v", source, want, err)
			}
		}
	}
}

func TestAMistakeIsNamedWithItsPlace(t *testing.T) {
	for source, want := range map[string]string{
		`status = 500`:             `column 8: "=" does not compare: write "=="`,
		`status >=`:                "column 10: the expression ends too early",
		"é > 1 &&\n  b > > 2":      "line 2, column 7: unexpected token",
		`status + 1`:               "column 8: this is a number, and not a condition",
		`a > 1 && "x"`:             "column 10: this is text, and not a condition",
		`not status == 200`:        `column 1: "not" applies only to the word after it`,
		`content-length > 5`:       "column 8: write a field with a dash",
		`@t > 5`:                   `$env["@name"]`,
		`uri matches "\d"`:         "double the backslash",
		`uri matches "("`:          "column 13: error parsing regexp",
		`uri matches other`:        "needs a regex in quotes",
		`uri startsWith 5`:         `column 5: "startsWith" cannot be applied to a number`,
		`status == [1]`:            "cannot be applied to a list",
		`status in "500"`:          `"in" needs`,
		`status in 599..500`:       "a range goes from",
		`status in [a]`:            "holds only numbers and text",
		`a + "x" == "y"`:           "never has a value",
		`now() > 1`:                `column 1: the function "now" is not supported`,
		`len(a, b) > 1`:            "takes one argument",
		`all(1..1000000, {# > 0})`: `"all" is not supported`,
		`a ? b : c`:                "not supported",
	} {
		if _, err := Compile(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", source, err, want)
		}
	}
}

func TestTheLiteralsThatAnExpressionNeeds(t *testing.T) {
	for source, want := range map[string]string{
		`level == "error" && n > 1`:          "error",
		`a == "x1" && b contains "longer"`:   "longer",
		`host == "a-long-name" && a == "x1"`: "x1",
		`a in ["x1", "y1"] || !ok`:           "x1|y1|false",
		`a matches "time(d )?out"`:           "time",
		`status == 404`:                      "<404",
		`status in 500..599 || status==429`:  "<429|<5",
		`status >= 790 && n > 1`:             "<79|<8|<9",
		`not (status < 500)`:                 "",
		`n == 404`:                           "",
		`a != "x1"`:                          "",
		`a not in ["x1"]`:                    "",
		`a in ["x1", 2]`:                     "",
		`a == "x1" || n > 1`:                 "",
		`(a ?? "x1") == "x1"`:                "",
	} {
		e, err := Compile(source)
		if err != nil {
			t.Fatal(err)
		}
		var texts []string
		for _, p := range e.Need(Layout{Code: "status", BeforeCode: "<", Outside: []string{"host"}}).Literals {
			texts = append(texts, p.Text)
		}
		if got := strings.Join(texts, "|"); got != want {
			t.Errorf("%s: got %q, want %q", source, got, want)
		}
	}
}

// Any text either gives an error with a place, or can be evaluated.
func FuzzCompile(f *testing.F) {
	f.Add(`status in 1..2 || lower(a.b) not matches "x" && -count % 2 == (gone ?? 1)`)
	f.Add(`$env["a"]-b[0] > len(tags) and !ok`)
	f.Fuzz(func(t *testing.T, source string) {
		e, err := Compile(source)
		if err == nil {
			holds(e)
			e.Need(Layout{Code: "status"})
		} else if placed, ok := errors.AsType[*Error](err); !ok || placed.Column < 1 {
			t.Fatalf("got %v", err)
		}
	})
}
