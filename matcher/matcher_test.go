package matcher

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
)

func (lv level) String() string { return [...]string{"portable", "avx2", "avx512"}[lv] }

// levels returns every level that this CPU and build can run.
func levels() []level {
	return []level{portable, avx2, avx512}[:bestLevel()+1]
}

type fataler interface{ Fatal(args ...any) }

func mustCompile(t fataler, patterns []Pattern, lv level, seed uint64) *Matcher {
	random := rand.New(rand.NewPCG(seed, 1))
	m, err := compile(patterns, options{level: lv, multiplier: func() uint64 { return random.Uint64() | 1 }})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestKnownAnswersAtEveryAlignment(t *testing.T) {
	for _, c := range []struct {
		pattern Pattern
		text    string
		starts  []int
	}{
		{Pattern{Text: "AB"}, "ABABDABACDABABCABAB", []int{0, 2, 5, 10, 12, 15, 17}},
		{Pattern{Text: "AABA"}, "AABAACAADAABAABA", []int{0, 9, 12}},
		{Pattern{Text: "GEEK"}, "GEEKS FOR GEEKS", []int{0, 10}},
		{Pattern{Text: "cdd"}, "abccddaefg", []int{3}},
		{Pattern{Text: "AA"}, "AAAAA", []int{0, 1, 2, 3}},
		{Pattern{Text: "\x00\x00"}, "a\x00\x00\x00", []int{1, 2}},
		{Pattern{Text: "[a]", IgnoreCase: true}, "{a} [A] [a}", []int{4}},
		{Pattern{Text: "err", WholeWord: true}, "err errs _err éerr e\u0301err ⚠\ufe0ferr", []int{0, 33}},
		{Pattern{Text: "Ошибка", IgnoreCase: true}, "ОШИБКА ошибка", []int{0, 13}},
		{Pattern{Text: "straße", IgnoreCase: true}, "STRAẞE STRASSE Straße", []int{0, 17}},
		{Pattern{Text: "ké", IgnoreCase: true}, "\u212aé KÉ", []int{6}},
		{Pattern{Text: "\u212a", IgnoreCase: true}, "k K \u212a", []int{0, 2, 4}},
	} {
		for _, lv := range levels() {
			m := mustCompile(t, []Pattern{c.pattern}, lv, 1)
			for _, around := range []int{0, chunkSize - 300, foldSlab - 300} {
				for pad := around; pad < around+330; pad++ {
					var starts []int
					for _, found := range m.FindAll([]byte(strings.Repeat(" ", pad) + c.text + strings.Repeat(" ", pad%2*400))) {
						starts = append(starts, found.Start-pad)
					}
					if !slices.Equal(starts, c.starts) {
						t.Fatalf("%v: %q in %q after %d bytes: at %v, want %v", lv, c.pattern.Text, c.text, pad, starts, c.starts)
					}
				}
			}
		}
	}
}

func TestCompileRefusesBadPatterns(t *testing.T) {
	for text, want := range map[string]error{"": ErrEmptyPattern, strings.Repeat("x", MaxPatternSize+1): ErrPatternTooLong} {
		if _, err := Compile([]Pattern{{Text: "ok"}, {Text: text}}); !errors.Is(err, want) || !strings.Contains(err.Error(), "pattern 1") {
			t.Errorf("%d bytes: got %v, want %v for pattern 1", len(text), err, want)
		}
	}
}

func TestLongestPattern(t *testing.T) {
	long := strings.Repeat("a", MaxPatternSize-1) + "b"
	for _, lv := range levels() {
		got := mustCompile(t, []Pattern{{Text: long}}, lv, 1).FindAll([]byte("aaa" + long + long[:len(long)-1]))
		if want := []Match{{0, 3, 3 + MaxPatternSize}}; !slices.Equal(got, want) {
			t.Errorf("%v: got %v, want %v", lv, got, want)
		}
	}
}

func TestCollisionsAreCountedAndNeverReported(t *testing.T) {
	var patterns []Pattern
	for i := range 300 {
		patterns = append(patterns, Pattern{Text: fmt.Sprintf("key %d is missing", i*7), IgnoreCase: i%2 == 0})
	}
	text := []byte(strings.Repeat("key 8 is missing, KEY 14 IS MISSING, KEY 7 IS MISSING. ", 20))
	for _, lv := range levels() {
		// With a multiplier of zero every window has the same hash and tag.
		m, err := compile(patterns, options{level: lv, multiplier: func() uint64 { return 0 }})
		if err != nil {
			t.Fatal(err)
		}
		if got, want := m.FindAll(text), bruteForce(patterns, text); !slices.Equal(got, want) || len(got) != 20 {
			t.Errorf("%v: got %v, want %v", lv, got, want)
		}
		if s := m.Stats(); s.Hits != 20 || s.Spurious < 200 || s.Candidates != s.Spurious+s.Hits {
			t.Errorf("%v: counts are %+v, want 20 hits among hundreds of spurious candidates", lv, s)
		}
	}
}

func TestEachStopsWhenTold(t *testing.T) {
	m := mustCompile(t, []Pattern{{Text: "a"}, {Text: "aaaaaaaaaaaa"}, {Text: "É", IgnoreCase: true}}, bestLevel(), 1)
	for _, text := range []string{strings.Repeat("aé", 1e5), strings.Repeat("é", 1e5)} {
		calls := 0
		m.Each([]byte(text), func(Match) bool { calls++; return calls < 3 })
		if calls != 3 {
			t.Errorf("yield was called %d times, want 3", calls)
		}
	}
}

func TestSearchingDoesNotAllocate(t *testing.T) {
	m := mustCompile(t, []Pattern{{Text: "panic"}, {Text: "x"}}, bestLevel(), 1)
	text := bytes.Repeat([]byte("all is well, and then a panic\n"), 1000)
	found := make([]Match, 0, 1000)
	if n := testing.AllocsPerRun(10, func() { found = m.AppendAll(found[:0], text) }); n != 0 || len(found) != 1000 {
		t.Errorf("%v allocations for %d matches, want 0 for 1000", n, len(found))
	}
}

func TestConcurrentSearches(t *testing.T) {
	m := mustCompile(t, []Pattern{{Text: "fail"}, {Text: "échec", IgnoreCase: true}}, bestLevel(), 1)
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			if got := len(m.FindAll(bytes.Repeat([]byte("fail ÉCHEC "), 500*i))); got != 1000*i {
				t.Errorf("got %d matches, want %d", got, 1000*i)
			}
		})
	}
	wg.Wait()
	if got := m.Stats().Hits; got != 28000 {
		t.Errorf("counted %d hits, want 28000", got)
	}
}
