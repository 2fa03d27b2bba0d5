package lookback

import (
	"fmt"
	"maps"
	"math"
	"math/rand"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/quick"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/watcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// A rig is a ledger with a map for its store.
type rig struct {
	*Ledger
	stored map[string][]byte
	puts   int
}

func newRig() *rig {
	r := &rig{stored: map[string][]byte{}}
	r.restart()
	return r
}

func (r *rig) restart() {
	r.Ledger = Restore(maps.Clone(r.stored), func(key string, value []byte) {
		r.puts++
		r.stored[key] = value
		if value == nil {
			delete(r.stored, key)
		}
	})
}

func (r *rig) use(rules ...configs.Rule) {
	cfg := &configs.Config{Rules: rules, Sources: []configs.Source{{Name: "app", Type: configs.TypeFile}}}
	r.Switch(Prepare(r.Plan(), cfg, nil), time.Now())
}

// ruleOf reads lists with "|" between them, each at a URL of its own. "?" is one
// that is missing, and "off" is a rule with no lookback.
func ruleOf(lists string) configs.Rule {
	r := configs.Rule{Name: "listed", Lookback: time.Hour}
	if lists == "off" {
		r.Lookback = 0
	}
	for i, list := range strings.Split(lists, "|") {
		r.PatternURLs = append(r.PatternURLs, fmt.Sprint("https://lists.example/", i))
		r.Lists = append(r.Lists, strings.Fields(strings.Trim(list, "?")))
		r.ListInfo = append(r.ListInfo, schema.ListInfo{Missing: list == "?"})
	}
	return r
}

func TestWhatCountsAsAGain(t *testing.T) {
	for _, c := range []struct {
		name     string
		versions []string
		want     []string
	}{
		{"a first start", []string{"a b"}, nil},
		{"each addition by itself", []string{"a", "a b c", "a b c d"}, []string{"b c", "d"}},
		{"the first entry of an empty list", []string{"", "a"}, []string{"a"}},
		{"another order, another list, a duplicate", []string{"a b|c", "c b|a a"}, nil},
		{"an entry that comes back", []string{"a b", "a", "a b"}, []string{"b"}},
		{"a rule that has just got lookback", []string{"a", "off", "a b"}, nil},
		{"a list that was missing from the first", []string{"a|?", "a b|?", "a b c|d", "a b c|d e"}, []string{"b", "c", "e"}},
		{"a list that is missing for a while", []string{"a|b", "a|?", "a|b c"}, []string{"c"}},
		{"a list that is added, and arrives later", []string{"a", "a|?", "a|b"}, []string{"b"}},
	} {
		for _, restarts := range []bool{false, true} {
			t.Run(fmt.Sprint(c.name, ", restarts=", restarts), func(t *testing.T) {
				r := newRig()
				for _, version := range c.versions {
					r.use(ruleOf(version))
					if restarts {
						r.restart()
					}
				}
				same := func(j *job, want string) bool {
					return slices.Equal(j.entries, hashAll([][]string{strings.Fields(want)}))
				}
				if !slices.EqualFunc(r.jobs, c.want, same) {
					t.Errorf("the %d jobs are not %q", len(r.jobs), c.want)
				}
			})
		}
	}
}

func TestOnlyChangesAreWritten(t *testing.T) {
	var many strings.Builder
	for i := range 5000 {
		fmt.Fprint(&many, i, " ")
	}
	r := newRig()
	for i, step := range []struct {
		lists string
		// A gain writes a shard, a job and its entries.
		wantPuts int
	}{{"off", 0}, {many.String(), 1 + shardCount}, {many.String(), 0}, {many.String() + "new", 3}} {
		r.restart()
		r.puts = 0
		r.use(ruleOf(step.lists))
		if r.puts != step.wantPuts {
			t.Errorf("step %d writes %d keys, want %d", i, r.puts, step.wantPuts)
		}
	}
	r.Note(lineAt(0))
	r.use()
	if len(r.stored) > 0 || len(r.jobs) > 0 {
		t.Errorf("a rule that is gone leaves %q", slices.Collect(maps.Keys(r.stored)))
	}
}

func lineAt(offset int64) *record.Block {
	return record.NewLines(&record.Origin{Stream: "s", Sources: []string{"app"}}, []byte("line\n"), offset, record.Record{}, nil)
}

func TestASearchEndsWhereLiveMatchingTookItsEntriesUp(t *testing.T) {
	r := newRig()
	r.use(ruleOf("a"))
	r.Note(lineAt(0))
	r.use(ruleOf("a b"))
	r.Note(lineAt(5))
	r.Note(lineAt(20))
	r.use(ruleOf("a b c"))
	r.Note(lineAt(10)) // It has ended after the one at 20.
	r.use(ruleOf("a b c d"))
	r.restart()
	for _, c := range []struct {
		file watcher.Generation
		want []int64
	}{
		{watcher.Generation{Stream: "s", Offset: 25}, []int64{5, 21, 25}},
		{watcher.Generation{Stream: "history", Offset: math.MaxInt64}, []int64{math.MaxInt64, math.MaxInt64, math.MaxInt64}},
	} {
		var got []int64
		for _, j := range r.jobs {
			got = append(got, r.endOf(j, &c.file))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s ends at %d, want %d", c.file.Stream, got, c.want)
		}
	}
}

func TestNarrowKeepsNotesWithTheirEntries(t *testing.T) {
	whole := func() schema.Rule {
		return schema.Rule{
			Patterns: []string{"a", "new1"}, Lists: [][]string{{"b", "new2"}, {"new3"}, {"c"}},
			ListInfo: []schema.ListInfo{{Name: "x", Notes: []string{"of b", "of new2"}}, {Name: "y"}},
		}
	}
	rule := whole()
	got := narrow(rule, func(entry string) bool { return strings.HasPrefix(entry, "new") })
	want := schema.Rule{
		Patterns: []string{"new1"}, Lists: [][]string{{"new2"}, {"new3"}, nil},
		ListInfo: []schema.ListInfo{{Name: "x", Notes: []string{"of new2"}}, {Name: "y"}},
	}
	if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(rule, whole()) {
		t.Errorf("got %+v, and the rule is now %+v", got, rule)
	}
}

func TestHashesBehaveAsSets(t *testing.T) {
	hashesOf := func(members []byte) hashes {
		return hashAll([][]string{strings.Split(fmt.Sprintf("% x", members), " ")})
	}
	agrees := func(x, y []byte) bool {
		a, b := hashesOf(x), hashesOf(y)
		union := a.with(b)
		var stored hashes
		for i := range shardCount {
			stored = stored.appendDecoded(union.shard(i).encode())
		}
		return slices.Equal(a.without(b), slices.DeleteFunc(slices.Clone(a), b.has)) &&
			slices.Equal(stored, slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b)))))
	}
	if err := quick.Check(agrees, &quick.Config{Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
	if got := hashOf("a"); got != 0xd24ec4f1a98c6e5b {
		t.Errorf("the hash is now %x, so stored entries would count as gained", got)
	}
}
