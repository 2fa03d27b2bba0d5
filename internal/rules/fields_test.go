package rules

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

const accessHead = `192.0.2.1 - - [10/Oct/2025:13:55:36 -0700] `

// withSource adds a source of a format to a config for [compile].
func withSource(format, config string) string {
	return config + "\n[[source]]\nname = 'app'\ntype = 'stdin'\nformat = '" + format + "'"
}

func newFormatRig(t *testing.T, format, config string) *rig {
	t.Helper()
	r := newRig(t, withSource(format, config))
	r.origin.Format = format
	r.origin.JSON = format == "json"
	return r
}

// matchesAndFields shows an event without its line.
func matchesAndFields(e *sinks.Event) string {
	_, matches, _ := strings.Cut(detailed(e), " |")
	return strings.TrimSpace(matches + " " + strings.TrimPrefix(fmt.Sprint(e.Fields), "map"))
}

func TestWhatARuleMakesOfALineWithFields(t *testing.T) {
	const (
		request = accessHead + `"GET /a?q=\x22x HTTP/1.1" 503 7`
		fields  = `[bytes:7 client:192.0.2.1 method:GET protocol:HTTP/1.1 route:/a status:503 uri:/a?q="x user:-]`
		group   = "regex = 'user=id(?P<u>\\S+)'\nfield = 'u'\n"
	)
	for _, c := range []struct{ format, config, line, want string }{
		{"access", "where = 'status >= 500'", request, fields},
		{"access", "where = 'status < 500'", request, ""},
		{"access", "where = 'status >= 500'\npatterns = 'POST'", request, ""},
		{"access", "patterns = 'GET'\nwhere = 'bytes > 7'", request, ""},
		{"access", `patterns = 'q="x'`, request, `q="x=q="x@uri ` + fields},
		{"access", `patterns = '" 503'`, request, `" 503=" 503 ` + fields},
		{"access", `patterns = 'x22'`, request, `x22=x22 ` + fields},
		{"access", "patterns = '/a'\nfield = 'route'", request, "/a=/a@route " + fields},
		{"access", "patterns = 'q='\nfield = 'route'", request, ""},
		{"access", "patterns = 'GET'\nunless = '=\"x'", request, ""},
		{"access", "patterns = 'oops'", "oops", "oops=oops []"},
		{"access", "where = 'status == 500'", `{"status":500} " 500`, ""},
		{"logfmt", `patterns = 'say "hi"'`, `a=1 msg="say \"hi\""`, `say "hi"=say "hi"@msg [msg:say "hi"]`},
		{"logfmt", "patterns = 'err'\nwhole_word = true", `msg="1\nerr"`, "err=err@msg [msg:1\nerr]"},
		{"logfmt", "patterns = 'hi'\nregex = '^(?P<first>\\S+)'", `a=1 msg="\thi"`, "hi=hi@msg [first:a=1 msg:\thi]"},
		{"logfmt", "regex = '^b c$'\nfield = 'm'", `a=1 m="b c"`, "^b c$=b c@m [m:b c]"},
		{"logfmt", `where = 'level == "error" && dry != nil'`, `level="\u0065rror" dry n=1`, "[dry: level:error]"},
		{"logfmt", `where = 'path == "/x"'`, `path=/x`, "[path:/x]"},
		{"logfmt", `where = 'path == "/a.log" && source == "app"'`, `a=1`, "[]"},
		{"syslog", "patterns = 'sshd'\nfield = 'app'", "Oct 10 13:55:36 h sshd[7]: x", "sshd=sshd@app [app:sshd host:h pid:7]"},
		{"syslog", "patterns = 'sshd'\nfield = 'app'", "Oct 10 13:55:36 h cron[7]: sshd", ""},
		{"docker", "where = 'status >= 500'", request, "[status:503]"},
		{"cri", "patterns = 'error'\nfield = 'level'", `level="\x65rror"`, "error=error@level [level:error]"},
		{"json", `where = 'a.n == 404 && a.ok && b == nil && c != nil'`, `{"a":{"n":4.04e2,"ok":true},"b":null,"c":"null"}`, "[a.n:4.04e2 a.ok:true b:null c:null]"},
		{"json", `where = '"x" in tags && len(tags) == 2 && "k" in o'`, `{"tags":[{"a":1,"b":2},"x"],"o":{"k":[1]}}`, "[]"},
		{"text", `where = 'level == "error"'`, `{"level":"\u0065rror"}`, "[level:error]"},
		{"text", "regex = '(?P<ms>\\d+)ms'\nwhere = 'ms > 99'", "took 100ms", `(?P<ms>\d+)ms=100ms [ms:100]`},
		{"text", "regex = '(?P<ms>\\d+)ms'\nwhere = 'ms > 99'", "took 99ms", ""},
		{"text", group + "patterns = 'root'\nwhole_word = true", "root user=idroot", "root=root@u [u:root]"},
		{"text", group + "patterns = 'root'\nwhole_word = true", "root user=idroots", ""},
		{"text", group + "patterns = 'root'", "root user=idal", ""},
		{"text", group + "patterns = 'root'\nunless = 'test'", "test user=idroot", "root=root@u [u:root]"},
		{"text", group + "patterns = 'root'\nrequire = 'test'", "test user=idroot", ""},
		{"text", group + "unless = 'root'", "root user=idal", `user=id(?P<u>\S+)=user=idal [u:al]`},
		{"json", group + "patterns = 'root'", `{"a":"user=idal","b":"user=idroot"}`, "root=root@u [u:root]"},
		{"json", group + "patterns = 'root'", `{"u":"al","b":"user=idroot"}`, ""},
		{"json", "patterns = 'root'\nfield = 'u'\nregex = '^(?P<u>.+)$'", `{"u":"root"}`, "root=root@u [u:root]"},
		{"logfmt", "redact = 'key=(\\w+)'\n---\nwhere = 'key != nil && m != nil'", `key=hush m="a\tkey\u001b[m=hush"`, "[key:[REDACTED] m:a\tkey\x1b[m=[REDACTED]]"},
	} {
		t.Run(c.config, func(t *testing.T) {
			r := newFormatRig(t, c.format, c.config)
			r.read(c.line)
			if n := NewFinder(r.set).Count(&record.Block{Origin: r.origin, Data: []byte(c.line + "\n")}); n != len(r.events) {
				t.Errorf("Count finds %d, and there are %d events", n, len(r.events))
			}
			r.expectAs(matchesAndFields, slices.DeleteFunc([]string{c.want}, func(s string) bool { return s == "" })...)
		})
	}
}

func TestASyslogLineGivesItsHost(t *testing.T) {
	r := newFormatRig(t, "syslog", "patterns = 'x'\ngroup_by = ['host']\ncooldown = '1m'")
	r.read("Oct 10 13:55:36 web1 a: x", "Oct 10 13:55:36 web2 a: x", "Oct 10 13:55:36 web1 a: x", "x")
	r.expectAs(func(e *sinks.Event) string { return e.Host + " " + e.Group["host"] }, "web1 web1", "web2 web2", "here here")
}

func TestTheFieldsOfAnAccessLineAreRedacted(t *testing.T) {
	r := newFormatRig(t, "access", "redact = ['token=(\\w+)', '^(\\S+)']\n---\nwhere = 'status == 200'")
	r.read(accessHead + `"GET /?token=hush HTTP/1.1" 200 1 "/?token\x3Dhush" "-"`)
	if all := string(r.events[0].AppendJSON(nil)); strings.Contains(all, "hush") || strings.Contains(all, "192.0") || len(r.events[0].Fields) != 10 {
		t.Errorf("got %s", all)
	}
}

func TestAWhereSeesTheFieldsOfTheSource(t *testing.T) {
	r := newRig(t, `where = 'unit == "a.service" || host == "web2"'`)
	r.engine.Process(&record.Block{Origin: r.origin, Data: []byte("1\n2\n3\n"), Records: []record.Record{
		{End: 1, Fields: map[string]string{"unit": "a.service"}}, {Start: 2, End: 3, Offset: 2}, {Start: 4, End: 5, Offset: 4, Host: "web2"},
	}}, r.now)
	r.expect("1", "3")
}

func TestAWhereWaitsForItsFields(t *testing.T) {
	r := newFormatRig(t, "logfmt", "where = 'n < 10 && not (a == 1)'")
	r.piece("a=2 n=5", record.Paused, true)
	r.piece("0", record.Last, false)
	r.piece("n=5 ", record.Paused, true)
	r.piece("a=1", record.Last, false)
	r.expect()
	r.piece("a=2 n=5 m", record.Paused, true)
	r.piece("=1", record.Last, false)
	r.expect("a=2 n=5 m")
}

func TestFieldsWorkInALongRecord(t *testing.T) {
	filler := strings.Repeat(" ", 3<<20)
	for _, c := range []struct{ format, config, line, want string }{
		{"json", `where = 'n == 1 && a.level == "error"'`, `{"n":1,"m":"` + filler + `","a":{"level":"error"},"z":"` + filler + `"}`, "[a.level:error n:1]"},
		{"json", `where = 'level == "error"'`, `{"m":"` + filler + `,\"level\":\"error\""}`, ""},
		{"logfmt", "patterns = 'end'\nwhere = 'n == 1'", `n=1 m="` + filler + `end"`, "end=end [n:1]"},
		{"text", "patterns = 'root'\nfield = 'u'\nregex = 'u=(?P<u>\\w+)'", "root" + filler + "u=root" + filler, "root=root@u [u:root]"},
		{"text", "patterns = 'root'\nfield = 'u'\nregex = 'u=(?P<u>\\w+)'", "root" + filler + "u=al", ""},
	} {
		r := newFormatRig(t, c.format, c.config)
		r.origin.MaxLineSize = 100
		for piece := range slices.Chunk([]byte(c.line), 1<<19) {
			r.piece(string(piece), record.More, false)
		}
		r.piece("", record.Last, false)
		r.expectAs(matchesAndFields, slices.DeleteFunc([]string{c.want}, func(s string) bool { return s == "" })...)
	}
}

func TestExamplesAreReadInTheFormatOfTheSources(t *testing.T) {
	const request = accessHead + `"GET / HTTP/1.1" `
	config := "where = 'status >= 500'\nshould_match = ['" + request + "500 1', '" + request + "200 1', 'x']\nshould_not_match = ['" + request + "502 1']"
	_, failures := compile(t, withSource("access", config)).RunExamples()
	want := []string{`where 'status >= 500' is false (status is "200")`, `does not fit the format "access"`, "where 'status >= 500' is true"}
	if !slices.EqualFunc(failures, want, func(p schema.Problem, want string) bool { return strings.Contains(p.Message, want) }) {
		t.Errorf("got %q", failures)
	}
	if _, failures := compile(t, config).RunExamples(); len(failures) != len(want) {
		t.Errorf("with no source, got %q", failures)
	}
}

func TestARuleWithNoLiteralOrAWeakOneIsSlow(t *testing.T) {
	for config, isSlow := range map[string]bool{
		`regex = '\S+ \S+'`:                             true,
		`regex = '\w+: \w+'`:                            true,
		"regex = '\\d+'\npatterns = ' '":                true,
		"patterns = ['took', ': ']":                     true,
		`regex = '\d+e'`:                                true,
		`regex = '\w+  \w+@'`:                           false,
		`where = 'a contains " "'`:                      true,
		`where = 'level == "error"'`:                    false,
		"where = 'n > 1'\npatterns = 'took'":            false,
		withSource("json", "where = 'status >= 500'"):   true,
		withSource("access", "where = 'status >= 500'"): false,
	} {
		if warnings := compile(t, config).Warnings(); (len(warnings) > 0) != isSlow {
			t.Errorf("%s: got %v", config, warnings)
		}
	}
	if literals := compile(t, `regex = '\S+ \S+'`).rules[0].literals; literals != nil {
		t.Errorf("%v are in the shared pass", literals)
	}
}

func TestTheLiteralsOfAWhereLoseNoHit(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	var expression func(depth int) string
	expression = func(depth int) string {
		if depth == 0 {
			return pick(`status == 404`, `status == "404"`, `status >= 500`, `status != 200`, `status in [200, 503]`, `agent == "ok/a"`, `agent != "ok/a"`,
				`lower(agent) contains "ok"`, `agent matches "k/|é"`, `agent in ["true", "é\"b"]`, `agent == true`, `path == "/a.log"`, `agent not endsWith "/a"`)
		}
		return fmt.Sprintf(pick("(%s && %s)", "(%s && %s)", "(%s || %s)", "(not (%s) && %s)"), expression(depth-1), expression(random.IntN(depth)))
	}
	hits := 0
	for range 200 {
		format := pick("access", "logfmt", "json", "text", "docker")
		var data []byte
		for range 40 {
			form := pick(accessHead+`"-" %s 1 "-" "%s"`, `status=%s agent="%s"`, `{"status":%s,"agent":"%s"}`, "\x1b[1mstatus\x1b[m=%s agent=%s")
			agent := pick(`ok/a`, `ok\/a`, `\u006fk/a`, `O\x4b`, "O\u212a", `o\u001b[mk/a`, "o\x1b[mk/a", `True`, `\u00e9\"b`, `-`)
			data = fmt.Appendf(data, form+"\n", pick("200", "404", "4.04e2", "503", "-", "4\x1b[m04"), agent)
		}
		source := expression(random.IntN(3))
		offsetsOfHits := func(source string) (offsets []int64) {
			r := newFormatRig(t, format, "where = '"+source+"'")
			NewFinder(r.set).Each(&record.Block{Origin: r.origin, Data: data}, false, func(f *Found) { offsets = append(offsets, f.Offset) })
			return offsets
		}
		// A negation has no literal, and one with another field gives none for the status either.
		got, want := offsetsOfHits(source), offsetsOfHits("not (not ("+source+") && not (len(agent) < 0))")
		if !slices.Equal(got, want) {
			t.Fatalf("%s in %s: got the lines at %v, want %v of\n%s", source, format, got, want, data)
		}
		hits += len(got)
	}
	if hits < 500 {
		t.Errorf("there were only %d hits", hits)
	}
}

func TestAnAccessLineThatFailsAWhereCostsNoAllocation(t *testing.T) {
	r := newFormatRig(t, "access", "where = 'bytes > 1000'")
	block := &record.Block{Origin: r.origin, Data: []byte(strings.Repeat(accessHead+`"GET / HTTP/1.1" 200 7 "-" "curl"`+"\n", 100))}
	finder := NewFinder(r.set)
	if n := testing.AllocsPerRun(5, func() { finder.Count(block) }); n != 0 {
		t.Errorf("%v allocations for a block", n)
	}
}

func TestASampleShowsLinesThatDoNotFitTheirFormat(t *testing.T) {
	r := newFormatRig(t, "logfmt", "patterns = 'x'")
	r.read("", "plain", "plain", "plain", "a=1")
	if r.log.String() != "" {
		t.Errorf("got %s", r.log.String())
	}
	r.read("plain")
	r.read("plain")
	if strings.Count(r.log.String(), "do not fit the source's format") != 1 || !r.engine.Stats().Sources["app"].Misfits {
		t.Errorf("got %q", r.log.String())
	}
}

func TestTheHostOfASyslogLineIsNoPartOfItsShape(t *testing.T) {
	for _, line := range []string{
		"2026-01-05T09:30:00.1+00:00 db shop: order 7 failed",
		"2026-01-05 09:30:00 mail shop: order 8 failed",
		"Jan  5 09:30:00 router user.err shop[7]: order 9 failed",
		"<11>1 2026-01-05T09:30:00Z db shop 7 - - order 10 failed",
	} {
		r := newFormatRig(t, "syslog", "patterns = 'failed'\ngroup_by = ['shape']\ncooldown = '1m'")
		r.read(line)
		r.expectAs(func(e *sinks.Event) string { return e.Group["shape"] }, "shop: order <*> failed")
	}
}
