package rules

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks"
	"github.com/logkarp/logkarp/watcher/record"
)

// listKey returns a key of a rule that names a new list with some lines.
func listKey(t *testing.T, key string, lines ...string) string {
	return fmt.Sprintf("%s = '%s'\n", key, testenv.Write(t, t.TempDir()+"/bad.txt", strings.Join(lines, "\n")+"\n"))
}

// entries shows what an event has found, and the entry of each match.
func entries(e *sinks.Event) string {
	out := e.Fields["found"]
	for _, m := range e.Matches {
		out += strings.TrimRight(" "+m.Pattern+" "+m.Note, " ")
	}
	return out
}

func TestAnAddressHitsWholeInAnySpellingAndNamesItsMostSpecificEntry(t *testing.T) {
	r := newRig(t, "match = 'address'\npatterns = '2001:DB8::1'\n"+listKey(t, "pattern_files", "192.0.2.0/24 ; SBL1", "192.0.2.8/30 ; SBL2"))
	r.read("from 192.0.2.1:22", "[::ffff:192.0.2.9]:443 and 192.0.2.200", "2001:0db8:0:0:0:0:0:1", "2001:db8::1:5", "1192.0.2.1", "192.0.\x1b[1m2.77")
	events := r.expectAs(entries, "192.0.2.1 192.0.2.0/24 SBL1", "192.0.2.9 192.0.2.8/30 SBL2 192.0.2.0/24 SBL1", "2001:db8::1 2001:db8::1", "192.0.2.77 192.0.2.0/24 SBL1")
	if events[0].Matches[0].List != "bad.txt" || events[2].Matches[0].List != "patterns" {
		t.Errorf("got %+v and %+v", events[0].Matches, events[2].Matches)
	}
}

func TestADomainHitsInBothSpellingsAndNamesItsMostSpecificEntry(t *testing.T) {
	r := newRig(t, "match = 'domain'\n"+listKey(t, "pattern_files", "evil.example # all", "c2.evil.example # c2", "bücher.example", "xn--e1afmkfd.example"))
	r.read("GET WWW.Evil.Example", "a.c2.evil.example", "not-evil.example", "\x1b[31mwww.evil.example\x1b[0m",
		"xn--bcher-kva.example", "www.BÜCHER.example", "bu\u0308cher.example", "пример.example")
	const books = "xn--bcher-kva.example"
	r.expectAs(entries, "www.evil.example evil.example all", "a.c2.evil.example c2.evil.example c2", "www.evil.example evil.example all",
		books+" "+books, "www."+books+" "+books, books+" "+books, "xn--e1afmkfd.example xn--e1afmkfd.example")
}

func TestAColourCodeEndsNoAddressOrName(t *testing.T) {
	for _, c := range []struct{ match, entry, miss, hit, found string }{
		{"address", "192.0.2.1", "192.0.2.1\x1b[0m5", "192.0.2.1\x1b[0m:22", "192.0.2.1"},
		{"domain", "evil.example", "evil.example\x1b[0m.com", "\x1b[1mwww\x1b[0m.evil.example", "www.evil.example"},
	} {
		r := newRig(t, fmt.Sprintf("match = '%s'\npatterns = '%s'", c.match, c.entry))
		r.origin.JSON = true
		r.read(c.miss, c.hit, fmt.Sprintf(`{"a":"%s"}`, strings.ReplaceAll(c.miss, "\x1b", `\u001b`)))
		r.expectAs(entries, c.found+" "+c.entry)
		if n := NewFinder(r.set).Count(&record.Block{Origin: r.origin, Data: []byte(c.miss + "\n" + c.hit + "\n")}); n != 1 {
			t.Errorf("%s: counted %d", c.match, n)
		}
	}
}

func TestDomainsAgreeWithAPlainSuffixTest(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 5))
		name := func() string {
			labels := make([]string, 2+random.IntN(3))
			for i := range labels {
				labels[i] = []string{"a", "b", "ab", "a-b", "A"}[random.IntN(5)]
			}
			return strings.Join(labels, ".")
		}
		list := []string{name(), name(), name(), name(), name(), name()}
		r := newRig(t, "match = 'domain'\n"+listKey(t, "pattern_files", list...))
		for range 100 {
			text := name()
			found, best := strings.ToLower(text), ""
			for _, entry := range list {
				if strings.HasSuffix("."+found, "."+strings.ToLower(entry)) && len(entry) > len(best) {
					best = strings.ToLower(entry)
				}
			}
			r.read("query " + text + ":53")
			if best == "" {
				r.expect()
			} else {
				r.expectAs(entries, found+" "+best)
			}
		}
	}
}

func TestADigestHitsWholeInAnyCase(t *testing.T) {
	md5 := strings.Repeat("ab12", 8)
	r := newRig(t, "match = 'hash'\n"+listKey(t, "pattern_files", md5+"  evil.exe"))
	r.read("MD5="+strings.ToUpper(md5)+",x", md5+"00000000", "f"+md5, "0x"+md5, "/tmp/"+md5+".bin")
	want := md5 + " " + md5 + " evil.exe"
	r.expectAs(entries, want, want, want)
}

func TestUnlessFilesTakesOutWhatItsEntriesCoverInEveryMode(t *testing.T) {
	a, b := strings.Repeat("a", 40), strings.Repeat("b", 40)
	for match, c := range map[string]struct{ list, unless, excepted, listed string }{
		"address": {"10.0.0.0/8\n10.1.2.3", "10.1.0.0/16", "10.1.2.3", "10.2.0.1"},
		"domain":  {"example.com\nx.ours.example.com", "ours.example.com", "x.ours.example.com", "theirs.example.com"},
		"hash":    {a + "\n" + b, strings.ToUpper(a), a, b},
		"text":    {"error", "harmless error", "harmless \x1b[1merror", "error"},
	} {
		r := newRig(t, "match = '"+match+"'\n"+listKey(t, "pattern_files", c.list)+listKey(t, "unless_files", c.unless))
		r.read(c.excepted, c.excepted+" "+c.listed)
		if e := r.expect(c.excepted + " " + c.listed)[0]; len(e.Matches) != 1 || e.Matches[0].Start != len(c.excepted)+1 {
			t.Errorf("%s: got %+v", match, e.Matches)
		}
		block := &record.Block{Origin: r.origin, Data: []byte(strings.ReplaceAll(c.excepted, "\x1b[1m", "") + "\n" + c.listed + "\n")}
		if n := NewFinder(r.set).Count(block); n != 1 {
			t.Errorf("%s: counted %d", match, n)
		}
	}
}

func TestATypedRuleLooksInOneFieldAndGroupsByWhatItFound(t *testing.T) {
	r := newRig(t, "match = 'address'\npatterns = '192.0.2.0/24'\nfield = 'client'\ngroup_by = 'found'\ncooldown = '1h'")
	r.origin.Format = "access"
	access := func(client, uri string) string {
		return client + ` - - [05/Jan/2026:09:30:00 +0000] "GET ` + uri + ` HTTP/1.1" 200 2`
	}
	r.read(access("198.51.100.1", "/192.0.2.1"), access("192.0.2.1", "/192.0.2.2"), access("::ffff:192.0.2.1", "/"), access("192.0.2.2", "/"))
	r.expectAs(entries, "192.0.2.1 192.0.2.0/24", "192.0.2.2 192.0.2.0/24")

	r = newRig(t, "match = 'domain'\npatterns = 'evil.example'\nfield = 'dns.query'")
	r.read(`{"dns":{"query":"www\u002eevil.example"},"by":"a.evil.example"}`, `{"by":"evil.example"}`)
	r.expectAs(entries, "www.evil.example evil.example")
}

func TestAnAddressAtTheEndOfAnUnfinishedLineWaitsForTheRest(t *testing.T) {
	r := newRig(t, "match = 'address'\npatterns = ['192.0.2.1', '2001:db8::1']")
	for _, parts := range [][2]string{{"from 192.0.2.1", "5"}, {"from 2001:db8::1:", "5"}} {
		r.piece(parts[0], record.Paused, true)
		r.piece(parts[1], record.Last, false)
		r.offset++
	}
	r.piece("from 192.0.2.1 po", record.Paused, true)
	r.expect("from 192.0.2.1 po")
}

func TestAnAddressIsFoundAnywhereInALongRecord(t *testing.T) {
	r := newRig(t, "match = 'address'\npatterns = '192.0.2.0/24'")
	filler := strings.Repeat("x ", 1<<20)
	r.piece(filler, record.More, true)
	r.piece("192.0.2.7 "+filler, record.More, false)
	r.piece("end", record.Last, false)
	r.expectAs(entries, "192.0.2.7 192.0.2.0/24")
}

func TestWhatWasFoundIsMaskedLikeTheLine(t *testing.T) {
	r := newRig(t, "redact = 'from (\\S+)'\n---\nmatch = 'address'\n"+listKey(t, "pattern_files", "192.0.2.1 # is 192.0.2.1"))
	r.read("from ::ffff:c000:201")
	r.expectAs(entries, "[REDACTED] [REDACTED]")
}

func TestARuleWhoseListIsYetToBeFetchedHitsNothing(t *testing.T) {
	for _, keys := range []string{"", "match = 'address'", "regex = '.'"} {
		r := newRig(t, "pattern_urls = 'http://127.0.0.1:1/list'\n"+keys)
		r.read("192.0.2.1")
		r.expect()
	}
}

func TestAnExampleThatFailsTellsOfAMissingList(t *testing.T) {
	r := newRig(t, "match = 'address'\npattern_urls = 'http://127.0.0.1:1/list'\nshould_match = '192.0.2.1'")
	_, failures := r.set.RunExamples()
	if len(failures) != 1 || !strings.Contains(failures[0].Message, "has given no list") {
		t.Errorf("got %v", failures)
	}
}
