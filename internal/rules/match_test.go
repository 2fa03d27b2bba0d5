package rules

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/rules/literal"
	"github.com/logkarp/logkarp/matcher"
	"github.com/logkarp/logkarp/watcher/record"
)

func TestWhatARuleMakesOfALine(t *testing.T) {
	const text, asJSON = false, true
	for _, c := range []struct {
		json               bool
		config, line, want string
	}{
		{text, "patterns = ['aa', 'a', 'a']", "xaaa", "xaaa | a=a aa=aa a=a aa=aa a=a"},
		{text, "patterns = 'Fail'\nignore_case = true", "FAILED\r", "FAILED | Fail=FAIL"},
		{text, `patterns = "end\r"`, "the end\r", ""},
		{text, "patterns = 'err'\nwhole_word = true", "errs", ""},
		{text, "patterns = 'x'", "\xff\xfe x", "\uFFFD\uFFFD x | x=x"},
		{text, "patterns = 'café'", "cafe\u0301", "cafe\u0301 | café=cafe\u0301"},
		{text, "patterns = \"e\\u0301chec\"\nignore_case = true", "ÉCHEC", "ÉCHEC | e\u0301chec=ÉCHEC"},
		{text, "patterns = 'disk full'", "\x1b[1;31mdisk\x1b(B\x1b[m full", "\x1b[1;31mdisk\x1b(B\x1b[m full | disk full=disk\x1b(B\x1b[m full"},
		{text, "patterns = 'err'\nwhole_word = true\nrequire = 'err 1'", "\x1b[31merr\x1b[0m 1", "\x1b[31merr\x1b[0m 1 | err=err"},
		{text, "patterns = 'x'\nrequire = ['A', 'b']\nignore_case = true", "x a B", "x a B | x=x"},
		{text, "patterns = 'x'\nrequire = ['a', 'b']", "x a", ""},
		{text, "patterns = 'x'\nunless = ['a', 'b']", "x b", ""},
		{text, "patterns = 'x'\nregex = '\\d+$'", "x 1 a", ""},
		{text, "regex = '(?i)code (5\\d\\d|429)'", "Code 503", `Code 503 | (?i)code (5\d\d|429)=Code 503`},
		{text, "regex = '^\\d+$'", "404", `404 | ^\d+$=404`},
		{text, "patterns = 'x'\nsources = 'other'\n[[source]]\nname = 'other'\ntype = 'stdin'", "x", ""},
		{text, "patterns = '<script>'", `{"a":"\u003cscript\u003e"}`, ""},
		{text, "patterns = 'error'\nfield = 'level'", `{"level":"error"}`, `{"level":"error"} | error=error@level`},
		{asJSON, "patterns = '<script>'", `{"a":"\u003cscript\u003e"}`, `{"a":"\u003cscript\u003e"} | <script>=<script>@a`},
		{asJSON, "patterns = 'a/b'", `{"x":{"y":[0,"a\/b"]}}`, `{"x":{"y":[0,"a\/b"]}} | a/b=a/b@x.y.1`},
		{asJSON, "patterns = '😀'", `["\ud83d\ude00"]`, `["\ud83d\ude00"] | 😀=😀@0`},
		{asJSON, "patterns = 'u003c'", `{"a":"\u003c"}`, ""},
		{asJSON, "patterns = 'err'\nwhole_word = true", `{"a":"1\nerr"}`, `{"a":"1\nerr"} | err=err@a`},
		{asJSON, "patterns = 'a b'", `{"m":"a\u001b[0m b"}`, `{"m":"a\u001b[0m b"} | a b=a` + "\x1b[0m b@m"},
		{asJSON, `patterns = '"code":500'`, `{"code":500}`, `{"code":500} | "code":500="code":500`},
		{asJSON, "patterns = 'x'\nunless = '<'", `{"a":"x","b":"\u003c"}`, ""},
		{asJSON, "patterns = 'x'", `{"a":"x`, `{"a":"x | x=x@a`},
		{asJSON, "patterns = 'x'\nfield = 'a.b'", `{"b":"x","a":{"c":"x"}}`, ""},
		{asJSON, "patterns = 'x'\nfield = 'a.b'", `{"a.b":"x","a":{"b":["x"]}}`, `{"a.b":"x","a":{"b":["x"]}} | x=x@a.b x=x@a.b.0`},
		{asJSON, "patterns = 'x'\nfield = 'a'", `x`, ""},
		{asJSON, "patterns = 'x'", `{"a":"x","a":"--x","":"x"}`, `{"a":"x","a":"--x","":"x"} | x=x@a x=x x=x`},
		{asJSON, "regex = '^5..$'\nfield = 'code'", `{"n":500,"code":503}`, `{"n":500,"code":503} | ^5..$=503@code`},
	} {
		t.Run(c.config, func(t *testing.T) {
			r := newRig(t, c.config)
			r.origin.JSON = c.json
			r.read("first", c.line, "third")
			if n := NewFinder(r.set).Count(&record.Block{Origin: r.origin, Data: []byte(c.line + "\n" + c.line + "\n")}); n != 2*len(r.events) {
				t.Errorf("Count finds %d of the line twice, which gives %d events", n, len(r.events))
			}
			r.expectAs(detailed, slices.DeleteFunc([]string{c.want}, func(s string) bool { return s == "" })...)
		})
	}
}

func TestEachRecordAndRuleGetsItsOwnEventAndID(t *testing.T) {
	r := newRig(t, "patterns = 'b'\nregex = 'from (?P<ip>\\S+)'\nlabels = { team = 'a' }\n[[rule]]\nname = 'second'\npatterns = ['a', \"1\\na\"]")
	r.read("a b from 1", "a b from 1")
	events, ids := r.expect("a b from 1", "second: a b from 1", "a b from 1", "second: a b from 1"), map[string]bool{}
	for _, e := range events {
		ids[e.ID] = true
	}
	e := events[2]
	if got := fmt.Sprint(len(ids), e.Offset, e.Host, e.Source, e.Path, e.Fields, e.Labels, len(events[1].Matches)); got != "4 11hereapp/a.logmap[ip:1] map[team:a] 1" {
		t.Errorf("got %s", got)
	}
	r.offset = 11
	r.read("a b from 1")
	if r.events[0].ID != e.ID {
		t.Error("reading the record again gives another id")
	}
}

func TestAFieldOfTheSourceCanBeMatchedAndGroupedBy(t *testing.T) {
	r := newRig(t, "patterns = 'sshd'\nfield = 'app'\ngroup_by = ['host', 'app']")
	r.engine.Process(&record.Block{Origin: r.origin, Data: []byte("sshd\nhello\n"), Records: []record.Record{
		{End: 4, Fields: map[string]string{"app": "cron"}}, {Start: 5, End: 10, Host: "web1", Fields: map[string]string{"app": "sshd"}},
	}}, r.now)
	if e := r.expectAs(detailed, "hello | sshd=sshd@app")[0]; fmt.Sprint(e.Group) != "map[app:sshd host:web1]" {
		t.Errorf("got %v", e.Group)
	}
}

func TestOnlyTheFirstHundredMatchesAreListed(t *testing.T) {
	r := newRig(t, "patterns = ['a', 'aaaaaaaaaaaa']")
	r.read(strings.Repeat("a b ", 100), strings.Repeat("a", 2*maxListed), "a")
	few, many := r.events[0], r.events[1]
	if len(r.events) != 3 || few.MoreMatches || len(few.Matches) != 100 || !many.MoreMatches || len(many.Matches) != 100 || many.Matches[99].Start != 49 {
		t.Errorf("got %d events, the second at %d, with %d and %d matches", len(r.events), many.Offset, len(few.Matches), len(many.Matches))
	}
}

func TestALineWithNoHitCostsNoAllocation(t *testing.T) {
	r := newRig(t, "patterns = ['panic', 'a/b']")
	for _, r.origin.JSON = range []bool{false, true} {
		block := &record.Block{Origin: r.origin, Data: []byte(strings.Repeat(`{"msg":"all \/ is \u003cwell\u003e"}`+"\n", 1000))}
		if n := testing.AllocsPerRun(5, func() { r.engine.Process(block, r.now) }); n != 0 {
			t.Errorf("JSON %v: %v allocations for a block", r.origin.JSON, n)
		}
	}
}

func TestLinesThatAreNotJSONOrNotUTF8AreNoted(t *testing.T) {
	r := newRig(t, "patterns = 'x'")
	r.origin.JSON = true
	r.read(`{"a":1}`, "plain", `{"x`, "", "caf\xe9")
	r.read("caf\xe9")
	if got := r.engine.Stats().Sources["app"]; got.NotJSON != 4 || got.Records != 6 || strings.Count(r.log.String(), "encoding") != 1 {
		t.Errorf("got %+v and %s", got, r.log.String())
	}
}

func TestAPausedRecordIsReportedOnceEvenAcrossARestart(t *testing.T) {
	r := newRig(t, "patterns = 'kill'\n[[rule]]\nname = 'spans'\npatterns = 'out of memory'")
	r.piece("kill: out of", record.Paused, true)
	r.restart()
	r.read("kill: out of memory", "kill")
	r.expect("kill: out of", "spans: kill: out of memory", "kill")

	r.piece("kill: out of", record.Paused, true)
	r.expect("kill: out of")
	r.restart()
	r.piece("kill: out of", record.Paused, true)
	r.piece(" memory", record.Last, false)
	r.expect("spans: kill: out of memory")
	r.restart()
	delete(r.saved, lastHitPrefix+"r")
	delete(r.saved, lastHitPrefix+"spans")
	if len(r.saved) != 0 {
		t.Errorf("%q is still kept", r.saved)
	}
}

func TestAllOfAHugeRecordIsSearchedInBoundedMemory(t *testing.T) {
	const size = 2 << 20
	r := newRig(t, `redact = 'key=(\w+)'
---
patterns = 'NEEDLE'
whole_word = true
require = 'first'
regex = 'last (?P<n>\d+)'
[[rule]]
name = 'vetoed'
patterns = 'NEEDLE'
unless = 'last'
[[rule]]
name = 'word'
patterns = 'NEED'
whole_word = true`)
	r.origin.MaxLineSize = 100
	// The match is slid across the end of a piece, and across that of its window.
	for _, end := range []int{size, size - margin} {
		for shift := range 8 {
			line := "first" + strings.Repeat(" ", end-shift-15) + "key=hush  NEEDLE" + strings.Repeat(" ", 2*size) + "last 7"
			for at := 0; at < len(line); at += size {
				r.piece(line[at:min(at+size, len(line))], record.More, at == 0)
				if len(r.engine.finder.open[recordKey{"stream", "", 0}].text) > size {
					t.Fatal("the record is held whole")
				}
			}
			r.piece("", record.Last, false)
			if e := r.events[0]; !e.Truncated || len(e.Line) > 100 || e.Fields["n"] != "7" || e.MoreMatches {
				t.Fatalf("got %+v", e)
			}
			r.events[0].Matches[0].Pattern += "/" + r.events[0].Line[r.events[0].Matches[0].Start:r.events[0].Matches[0].End]
			if got := r.events[0].Matches[0].Pattern; got != "NEEDLE/NEEDLE" {
				t.Fatalf("got %s", got)
			}
			r.expect("key=[REDACTED]  NEEDLE")
		}
	}
}

func TestRedactReachesEverythingThatLeavesOrIsStored(t *testing.T) {
	const redact = `redact = ['password=(\S+)', '"token":"([^"]+)"', 'hush\d+']` + "\n---\n"
	r := newRig(t, redact+`patterns = ['login', 'hush1']
regex = '=(?P<pw>\w+)'
context_before = 1
context_after = 1
group_by = ['pw', 'token']
cooldown = '1m'`)
	r.read("password=hushA", "login password=hushB hush1 login", "pass\x1b[0mword=hushC")
	r.expectAs(detailed, "login password=[REDACTED] [REDACTED] login [password=[REDACTED]] [pass\x1b[0mword=[REDACTED]] | login=login [REDACTED]=[REDACTED] login=login")
	r.origin.JSON = true
	line := `{"token":"hushD","m":"login password\u003dhushE"}`
	r.read(line, line, strings.Replace(line, "hushD", "hushF", 1))
	r.restart()
	all := fmt.Sprintf("%s", r.saved)
	r.wait(time.Minute)
	for _, e := range r.events {
		all += string(e.AppendJSON(nil))
	}
	if len(r.events) != 3 || strings.Contains(all, "hush") || !strings.Contains(all, `"m":"login password=[REDACTED]"`) {
		t.Errorf("want two groups and one summary, with no secret, and got %s", all)
	}
}

func TestRedactReachesStructuredDataAndJSONThatNoSourceDeclares(t *testing.T) {
	r := newRig(t, `redact = ['token="?(\w+)']`+"\n---\npatterns = 'ERR'")
	line := `{"m":"ERR token\u003dhush"}`
	r.engine.Process(&record.Block{Origin: r.origin, Data: []byte(line + "\n"), Records: []record.Record{
		{End: len(line), Fields: map[string]string{"x@1.token": "hush", "app": "shop"}},
	}}, r.now)
	if e := r.expect(`{"m":"ERR token\u003d[REDACTED]"}`)[0]; fmt.Sprint(e.Fields) != "map[app:shop x@1.token:[REDACTED]]" {
		t.Errorf("got %v", e.Fields)
	}
}

func TestExamplesSayWhyTheyFail(t *testing.T) {
	count, failures := compile(t, `patterns = 'fail'
require = 'sshd'
unless = 'test'
regex = '\d'
should_match = ['sshd fail 1', 'sshd ok', 'fail 1', 'sshd fail test 1', 'sshd fail']
should_not_match = ['fine', 'sshd fail 2']`).RunExamples()
	want := []string{"no pattern is found:\n    sshd ok", `"sshd" of require is missing`, `"test" of unless is there`, `the regex '\d' does not match`, `"fail" matches at byte 5`}
	if count != 7 || !slices.EqualFunc(failures, want, func(p schema.Problem, want string) bool { return strings.Contains(p.Message, want) }) {
		t.Errorf("got %d, %q", count, failures)
	}
}

func TestEveryMatchOfARegexContainsOneOfItsLiterals(t *testing.T) {
	r, gated := rand.New(rand.NewPCG(1, 1)), 0
	var expression func(depth int) string
	expression = func(depth int) string {
		if depth == 0 {
			return []string{"a", "ab", "B", "ca", "[ab]", ".", "^", "(?i:b)", "é"}[r.IntN(9)]
		}
		form := []string{"%s%s", "%s%s", "(%s|%s)", "(?:%s)?%s", "(%s)+%s", "(?:%s){0,2}%s", "(?i:%s){2}%s", "(%s|)%s"}[r.IntN(8)]
		return fmt.Sprintf(form, expression(depth-1), expression(r.IntN(depth)))
	}
	for range 500 {
		source := expression(3)
		literals, re := literal.OfRegex(source), regexp.MustCompile(source)
		gate, err := matcher.Compile(literals)
		testenv.Check(t, err)
		for i := 0; i < 100 && literals != nil; i++ {
			var text []byte
			for range r.IntN(12) {
				text = append(text, []string{"a", "b", "c", "A", "B", "é", "É"}[r.IntN(7)]...)
			}
			if re.Match(text) {
				gated++
				if !gate.Contains(text) {
					t.Fatalf("%s matches %q, which has none of %v", source, text, literals)
				}
			}
		}
	}
	if slow := compile(t, `regex = '\d+'`).Warnings(); gated < 500 || len(slow) != 1 || len(compile(t, `regex = 'id \d+'`).Warnings()) != 0 {
		t.Errorf("%d matches were tried, and the warnings are %v", gated, slow)
	}
}

// Whatever the bytes, an event is well formed and its offsets are in range.
func FuzzEventsOfAnyLine(f *testing.F) {
	f.Add("a\x1b[1mb s=ab\xff", false, uint8(40))
	f.Add(`{"a":"a\u001b[mb s=\u0061b","f":"ab"}`, true, uint8(9))
	var set *Set
	f.Fuzz(func(t *testing.T, line string, asJSON bool, size uint8) {
		if set == nil {
			set = compile(t, "redact = 's=(\\S+)'\n---\npatterns = ['ab', 'a']\nregex = '(?P<g>b*)'\ngroup_by = 'f'\n[[rule]]\nname = 'f'\nfield = 'f'\nregex = 'b*'")
		}
		origin := &record.Origin{Sources: []string{"s"}, JSON: asJSON, MaxLineSize: 16 + int(size)}
		NewFinder(set).Each(&record.Block{Origin: origin, Data: []byte(line + "\n")}, false, func(found *Found) {
			for _, e := range found.Events("", time.Time{}) {
				if shown := detailed(e); !utf8.ValidString(shown) || len(e.Line) > origin.MaxLineSize {
					t.Fatalf("got %q", shown)
				}
			}
		})
	})
}

func TestAHeaderIsSearchedAsInALogFile(t *testing.T) {
	header := &record.Header{Text: `web1 [x@1 src="203.0.113.9"] sshd[7]: `, Fields: []record.HeaderField{
		{Name: "host", End: 4}, {Name: "x@1.src", Start: 15, End: 26}, {Name: "app", Start: 29, End: 33}, {Name: "pid", Start: 34, End: 35},
	}}
	fields := map[string]string{"host": "web1", "x@1.src": "203.0.113.9", "app": "sshd", "pid": "7"}
	for config, want := range map[string]string{
		"patterns = '113.9'":                              "Failed 22 | 113.9=113.9@x@1.src",
		"patterns = ']: Failed'":                          "Failed 22 | ]: Failed=]: Failed@full_line",
		"patterns = ['Failed', 'sshd']":                   "Failed 22 | Failed=Failed sshd=sshd@app",
		"patterns = 'Failed'\nrequire = 'sshd'":           "Failed 22 | Failed=Failed",
		"patterns = 'Failed'\nunless = 'sshd['":           "",
		"regex = '^Failed'":                               "Failed 22 | ^Failed=Failed",
		`regex = 'sshd\[\d+'`:                             `Failed 22 | sshd\[\d+=sshd[7@full_line`,
		"patterns = 'Failed'\nfield = 'app'":              "",
		"redact = 'sshd.*: (\\w+)'\n---\npatterns = '22'": "[REDACTED] 22 | 22=22",
	} {
		r := newRig(t, config)
		r.engine.Process(&record.Block{Origin: r.origin, Data: []byte("Failed 22\n"), Records: []record.Record{{End: 9, Header: header, Fields: fields}}}, r.now)
		r.expectAs(detailed, slices.DeleteFunc([]string{want}, func(s string) bool { return s == "" })...)
	}
}

// No text may take back, or give other fields to, what fired on the text before it.
func TestWhatFiresOnHalfALineHoldsForEveryRestOfIt(t *testing.T) {
	random, fired := rand.New(rand.NewPCG(2, 2)), 0
	for _, config := range []string{
		"patterns = 'ab'", "patterns = 'ab'\nwhole_word = true", "patterns = 'a'\nunless = 'bb'", "patterns = 'a'\nrequire = 'b'",
		"regex = 'a$'", `regex = 'a+\b'`, `regex = 'a(?P<n>[b1]+)'`, `regex = '(?P<n>1(\.1)*)'`, `regex = '(?P<n>a)( (?P<m>b))?'`,
	} {
		r := newRig(t, config)
		for range 300 {
			var line string
			for range 8 {
				line += []string{"a", "b", " ", "1", ".", "é"}[random.IntN(6)]
			}
			r.piece(line[:random.IntN(len(line))], record.Paused, true)
			half := r.events
			r.events = nil
			r.offset += 100
			r.read(line)
			if len(half) > 0 && (len(r.events) == 0 || !half[0].Unfinished || !maps.Equal(half[0].Fields, r.events[0].Fields)) {
				t.Fatalf("%s fires on %q with %v, but not so on %q", config, half[0].Line, half[0].Fields, line)
			}
			fired += len(half)
			r.events = nil
		}
	}
	if fired < 300 {
		t.Errorf("only %d halves fired", fired)
	}
}

func TestAnOverdueLineMeetsEveryRuleOnce(t *testing.T) {
	r := newRig(t, "patterns = 'hit'\nunless = 'never'")
	r.piece("a hit", record.Paused, true)
	r.expect()
	r.engine.Process(&record.Block{Origin: r.origin, Data: []byte("\n"), Records: []record.Record{{}}, Piece: record.Paused, Overdue: true}, r.now)
	r.piece(" and more", record.Last, false)
	if !r.expect("a hit")[0].Unfinished {
		t.Error("it is not marked as unfinished")
	}
}

func TestTheMatchesOfFieldsThatAreCutHaveAFixedOrder(t *testing.T) {
	r := newRig(t, "patterns = 'x'")
	r.origin.JSON = true
	r.origin.MaxLineSize = 3
	for range 20 {
		r.read(`{"a":"x---","b":"x---","c":"x---"}`)
		r.expectAs(detailed, `{"a | x=x@a x=x@b x=x@c`)
	}
}
