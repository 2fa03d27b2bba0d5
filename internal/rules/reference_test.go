package rules

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/watcher/record"
)

// randomLines makes lines in which colour codes, whole or broken, stand anywhere.
func randomLines(random *rand.Rand, n int) []string {
	pieces := []string{
		"dis", "k f", "ull", "disk full", "DISK", " ", "10.", "7", "7:80", ":80", "GET ", "/", "é", "\xff", "fine and quiet ",
		"\x1b[0m", "\x1b[1;31m", "\x1b(B", "\x1b]8;;x\a", "\x1b", "\x1b[", "\x1b(",
	}
	if random.IntN(3) == 0 {
		pieces = pieces[:slices.Index(pieces, "\x1b[0m")]
	}
	lines := make([]string, n)
	for i := range lines {
		for range random.IntN(12) {
			lines[i] += pieces[random.IntN(len(pieces))]
		}
		if random.IntN(100) == 0 { // A weak literal is searched for in another way if it is rare.
			lines[i] = "Q" + lines[i]
		}
	}
	return lines
}

// withoutColours is the plain reference. It reads a line as bytes.
func withoutColours(line string) string {
	asRunes := make([]rune, len(line))
	for i := range len(line) {
		asRunes[i] = rune(line[i])
	}
	var plain []byte
	for _, c := range colourCode.ReplaceAllString(string(asRunes), "") {
		plain = append(plain, byte(c))
	}
	return string(plain)
}

var colourCode = regexp.MustCompile(`\x1b(\[[ -?]*[@-~]|\][ -\xff]*(\a|\x1b\\)|[()].)?`)

func TestABlockHasTheHitsThatEachLineHasByItself(t *testing.T) {
	matchesPlain := func(expression string) func(string) bool {
		re := regexp.MustCompile(expression)
		return func(line string) bool { return re.MatchString(withoutColours(line)) }
	}
	references := map[string]func(line string) bool{
		`patterns = ['disk full', 'B/']`: func(line string) bool {
			both := line + "\n" + withoutColours(line)
			return strings.Contains(both, "disk full") || strings.Contains(both, "B/")
		},
	}
	for _, expression := range []string{`\b\d+\.\d+:\d+`, `^GET \S+$`, `disk full.*\d`, `(?i)disk\s`, `^$`, `Q\d`, `\pL\x{FFFD}$`} {
		references["regex = '"+expression+"'"] = matchesPlain(expression)
	}
	for rule, hits := range references {
		finder := NewFinder(compile(t, rule))
		total := 0
		for seed := range uint64(20) {
			lines := randomLines(rand.New(rand.NewPCG(seed, 16)), 500)
			data := strings.Join(lines, []string{"\n", "\r\n"}[seed%2]) + "\n"
			b := &record.Block{Origin: &record.Origin{Sources: []string{"app"}, MaxLineSize: 1 << 20}, Data: []byte(data)}
			var got []string
			finder.Each(b, false, func(f *Found) { got = append(got, string(f.Text)) })
			want := slices.DeleteFunc(lines, func(line string) bool { return !hits(line) })
			if !slices.Equal(got, want) || finder.Count(b) != len(want) {
				t.Fatalf("%s, seed %d:\n got %q\nwant %q", rule, seed, got, want)
			}
			total += len(want)
		}
		if total == 0 {
			t.Errorf("%s hits no line", rule)
		}
	}
}

const rulesOfEveryKind = `redact = ['DISK']
---
regex = '(?P<version>\d+\.\d+)'
context_before = 1
context_after = 2
[[rule]]
name = 'counted'
regex = 'GET (?P<path>\S+)'
group_by = ['path']
threshold = 3
window = '1h'
[[rule]]
name = 'words'
patterns = ['disk full', 'quiet']
`

func TestSeveralCoresMakeTheSameEventsAsOne(t *testing.T) {
	for seed := range 3 {
		var shown [2][]string
		for i, cores := range []int{1, 3} {
			r := newRig(t, rulesOfEveryKind)
			r.engine.crew = newCrew(r.set, cores, r.engine.prepareHit)
			r.engine.finder = r.engine.crew.finders[0]
			r.origin.JSON = seed == 2
			random := rand.New(rand.NewPCG(uint64(seed), 16))
			for range 2 {
				r.engine.crew.lastCost = worthSharing
				r.readAs(randomBlock(random, r.origin, seed == 1))
			}
			r.wait(contextWait)
			for _, e := range r.events {
				shown[i] = append(shown[i], string(e.AppendJSON(nil)))
			}
			shown[i] = append(shown[i], fmt.Sprint("malformed: ", r.engine.crew.malformed()))
		}
		if len(shown[0]) < 100 || len(shown[0]) != len(shown[1]) {
			t.Fatalf("seed %d: %d events on one core, and %d on several", seed, len(shown[0]), len(shown[1]))
		}
		for i, want := range shown[0] {
			if got := shown[1][i]; got != want {
				t.Fatalf("seed %d:\n got %s\nwant %s", seed, got, want)
			}
		}
	}
}

func (r *rig) readAs(b *record.Block) {
	b.Offset = r.offset
	for i := range b.Records {
		b.Records[i].Offset = r.offset + int64(b.Records[i].Start)
	}
	r.engine.Process(b, r.now)
	r.offset += int64(len(b.Data))
}

// randomBlock returns one that is large enough to be shared.
func randomBlock(random *rand.Rand, origin *record.Origin, listsRecords bool) *record.Block {
	b := &record.Block{Origin: origin}
	for _, line := range randomLines(random, 4000) {
		if origin.JSON {
			line = `{"msg":"` + line + `"}`
		}
		if listsRecords {
			b.Records = append(b.Records, record.Record{Start: len(b.Data), End: len(b.Data) + len(line)})
		}
		b.Data = append(append(b.Data, line...), '\n')
	}
	if len(b.Data) <= 2*partSize {
		panic("the block is too small")
	}
	return b
}
