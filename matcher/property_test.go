package matcher

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

// bruteForce is the specification. It shares no code with the matcher.
func bruteForce(patterns []Pattern, text []byte) []Match {
	wordy := func(r rune, _ int) bool {
		return r == '_' || unicode.In(r, unicode.L, unicode.Nd) ||
			unicode.In(r, unicode.Mn, unicode.Mc) && !unicode.Is(unicode.Variation_Selector, r)
	}
	var all []Match
	for id, p := range patterns {
		for start := range text {
			n := occurrence(p, text[start:])
			if n > 0 && (!p.WholeWord || !wordy(utf8.DecodeLastRune(text[:start])) && !wordy(utf8.DecodeRune(text[start+n:]))) {
				all = append(all, Match{id, start, start + n})
			}
		}
	}
	slices.SortFunc(all, Match.Compare)
	return all
}

// occurrence returns the length of p's occurrence at the start of text, or 0.
func occurrence(p Pattern, text []byte) int {
	n := 0
	for want := p.Text; want != ""; {
		if n == len(text) {
			return 0
		}
		wantSize, gotSize := 1, 1
		if p.IgnoreCase && want[0] >= utf8.RuneSelf && utf8.ValidString(p.Text) {
			_, wantSize = utf8.DecodeRuneInString(want)
			r, size := utf8.DecodeRune(text[n:])
			gotSize = size
			if r == utf8.RuneError && size == 1 || !strings.EqualFold(want[:wantSize], string(r)) {
				return 0
			}
		} else if a, b := want[0], text[n]; a != b && (!p.IgnoreCase || a|b >= utf8.RuneSelf || unicode.ToLower(rune(a)) != unicode.ToLower(rune(b))) {
			return 0
		}
		want, n = want[wantSize:], n+gotSize
	}
	return n
}

func agreeWithBruteForce(t *testing.T, patterns []Pattern, text []byte, seed uint64) int {
	t.Helper()
	want := bruteForce(patterns, text)
	for _, lv := range levels() {
		if got := mustCompile(t, patterns, lv, seed).FindAll(text); !slices.Equal(got, want) {
			t.Fatalf("%v, seed %d: got %d matches, want %d\npatterns %+v\ntext %q", lv, seed, len(got), len(want), patterns, text)
		}
	}
	return len(want)
}

func TestAgreesWithBruteForce(t *testing.T) {
	var anyByte []string
	for c := range 256 {
		anyByte = append(anyByte, string([]byte{byte(c)}))
	}
	for name, c := range map[string]struct {
		pieces                  []string
		patterns, from, to, len int
	}{
		"two letters":   {[]string{"a", "b"}, 120, 1, 20, 700},
		"case and word": {[]string{"a", "A", "b", "B", " ", "_", "@", "`"}, 60, 1, 12, 900},
		"any byte":      {anyByte, 200, 1, 30, 900},
		"few, long":     {anyByte, 5, 11, 90, 9000},
		"digits":        {strings.Split("0 1 2 3 7 . 9 4 x", " "), 150, 9, 15, 1500},
		"periodic":      {append(slices.Repeat([]string{"ab"}, 70), "a", "AB"), 12, 30, 200, 700},
		"runs":          {append(slices.Repeat([]string{"a"}, 150), "b"), 12, 60, 300, 900},
		"unicode":       {[]string{"é", "É", "k", "K", "\u212a", "ſ", "s", "ß", "ẞ", "о", "\u1c82", "𐐀", "𐐨", " ", "\xc3", "\u0301"}, 40, 1, 4, 500},
	} {
		t.Run(name, func(t *testing.T) {
			matches := 0
			for seed := range uint64(25) {
				r := rand.New(rand.NewPCG(seed, 2))
				pieces := make([]string, c.to+r.IntN(c.len))
				for i := range pieces {
					pieces[i] = c.pieces[r.IntN(len(c.pieces))]
				}
				// Patterns are cut from the text, and some are then spoilt.
				patterns := make([]Pattern, 1+r.IntN(c.patterns))
				for i := range patterns {
					n := c.from + r.IntN(c.to-c.from+1)
					cut := slices.Clone(pieces[r.IntN(len(pieces)-n+1):][:n])
					if r.IntN(3) == 0 {
						cut[r.IntN(n)] = c.pieces[r.IntN(len(c.pieces))]
					}
					patterns[i] = Pattern{strings.Join(cut, ""), seed%3 != 0 && r.IntN(2) == 0, r.IntN(5) == 0}
				}
				matches += agreeWithBruteForce(t, patterns, []byte(strings.Join(pieces, "")), seed)
			}
			if matches == 0 {
				t.Error("no case had a match")
			}
		})
	}
}

// A small alphabet in otherwise different text takes the run prefilter's path.
func TestDigestsAreFoundAtEveryPlaceInAChunk(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	patterns := make([]Pattern, 2000)
	for i := range patterns {
		digest := make([]byte, 40)
		for j := range digest {
			digest[j] = "0123456789abcdef"[r.IntN(16)]
		}
		patterns[i] = Pattern{Text: string(digest), IgnoreCase: true}
	}
	for _, lv := range levels() {
		m := mustCompile(t, patterns, lv, 1)
		if p := m.bytewise.Load().buckets[0].prefilter; lv != portable && (p == nil || p.run == 0) {
			t.Fatalf("%v: no alphabet prefilter", lv)
		}
		for at := chunkSize - 200; at < chunkSize+200; at++ {
			text := bytes.Repeat([]byte("-"), 2*chunkSize)
			copy(text[at:], strings.ToUpper(patterns[at%2000].Text))
			if got, want := m.FindAll(text), []Match{{at % 2000, at, at + 40}}; !slices.Equal(got, want) {
				t.Fatalf("%v: got %v, want %v", lv, got, want)
			}
		}
	}
}

func randomWord(r *rand.Rand, letters string, shortest, longest int) string {
	word := make([]byte, shortest+r.IntN(longest-shortest+1))
	for i := range word {
		word[i] = letters[r.IntN(len(letters))]
	}
	return string(word)
}

// findByMap is a reference that is quick enough for many patterns in a long text.
func findByMap(patterns []Pattern, text []byte) (found []Match) {
	byText := map[string][]int{}
	longest := 0
	for i, p := range patterns {
		byText[strings.ToLower(p.Text)] = append(byText[strings.ToLower(p.Text)], i)
		longest = max(longest, len(p.Text))
	}
	lowered := strings.ToLower(string(text))
	for start := range lowered {
		for end := start + 1; end <= min(len(text), start+longest); end++ {
			for _, i := range byText[lowered[start:end]] {
				p := patterns[i]
				if (p.IgnoreCase || p.Text == string(text[start:end])) && (!p.WholeWord || standsAlone(text, start, end)) {
					found = append(found, Match{i, start, end})
				}
			}
		}
	}
	return found
}

func TestNamesAreFoundAtTheirPivot(t *testing.T) {
	const letters = "abcdefghijklmnopqrstuvwxyzAB01-"
	for seed, pivot := range []string{".", "/", "@"} {
		r := rand.New(rand.NewPCG(uint64(seed), 5))
		patterns := []Pattern{{Text: "none"}, {Text: pivot + "first"}, {Text: "last" + pivot}, {Text: "x"}}
		for range 6000 {
			name := randomWord(r, letters, 1, 9) + pivot + randomWord(r, letters, 2, 3) + []string{"", "", pivot + "uk"}[r.IntN(3)]
			patterns = append(patterns, Pattern{name, r.IntN(2) == 0, r.IntN(5) == 0})
		}
		var text []byte
		for len(text) < 3*chunkSize {
			name := patterns[r.IntN(len(patterns))].Text
			text = append(text, []string{name, strings.ToUpper(name), name[1:], name + randomWord(r, " \n"+pivot, 0, 200)}[r.IntN(4)]...)
		}
		for _, lv := range levels() {
			m := mustCompile(t, patterns, lv, 1)
			if lv != portable && !slices.ContainsFunc(m.bytewise.Load().buckets, func(b *bucket) bool { return b.shape.atPivot }) {
				t.Fatalf("%v: no bucket at %q", lv, pivot)
			}
			for _, part := range [][]byte{text, text[:100], text[len(text)-300:], []byte(patterns[9].Text)} {
				if got, want := m.FindAll(part), findByMap(patterns, part); !slices.Equal(got, want) || len(want) == 0 {
					t.Fatalf("%v, %q: got %d matches, want %d", lv, pivot, len(got), len(want))
				}
			}
		}
	}
}

func TestTuningAvoidsHotWindowsAndChangesNoResult(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	// By the guess, the half that the text is made of is the rarer one.
	var patterns []Pattern
	for range 60 {
		patterns = append(patterns, Pattern{Text: randomWord(r, "etaoin", 8, 8) + randomWord(r, "zqjxkv", 12, 12), IgnoreCase: true})
	}
	var text []byte
	for len(text) < 1200<<10 {
		p := patterns[r.IntN(len(patterns))].Text
		if r.IntN(10) > 0 {
			p = p[8:]
		}
		text = append(text, p...)
	}
	want := findByMap(patterns, text)
	for _, lv := range levels() {
		m := mustCompile(t, patterns, lv, 1)
		before := m.bytewise.Load()
		if got := m.FindAll(text); !slices.Equal(got, want) {
			t.Fatalf("%v: got %d matches, want %d", lv, len(got), len(want))
		}
		guessed, tuned := before.spuriousIn(before.buckets[0], text), before.spuriousIn(m.bytewise.Load().buckets[0], text)
		if tuned > guessed/4 {
			t.Errorf("%v: %d spurious candidates before tuning, and %d after", lv, guessed, tuned)
		}
	}
}

func TestAnOccurrenceBelongsToOneSlab(t *testing.T) {
	patterns := []Pattern{{Text: "ab"}, {Text: "abababababab"}, {Text: "ba", WholeWord: true}}
	text := []byte(strings.Repeat("abababababababab ba ", 40))
	for _, lv := range levels() {
		e := mustCompile(t, patterns, lv, 1).bytewise.Load()
		for cut := range text {
			var got []Match
			keep := func(m Match) bool { got = append(got, m); return true }
			e.search(text, 0, cut, new(tally), keep)
			e.search(text, cut, len(text), new(tally), keep)
			slices.SortFunc(got, Match.Compare)
			if !slices.Equal(got, findByMap(patterns, text)) {
				t.Fatalf("%v: a cut at %d changes the matches", lv, cut)
			}
		}
	}
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	if bestLevel() == portable {
		t.Skip("this CPU or build has no vector kernels")
	}
	r := rand.New(rand.NewPCG(4, 4))
	text := make([]byte, 8*wordSpan+overread)
	same := func(name string, kernel, twin func([]byte, []uint64)) {
		got, want := make([]uint64, 8), make([]uint64, 8)
		kernel(text, got)
		twin(text, want)
		if _, n := new(search).markedWords(want); !slices.Equal(got, want) || n == 0 || n == 8*64 {
			t.Fatalf("%s:\nkernel %x\ntwin   %x", name, got, want)
		}
	}
	for _, lv := range levels()[1:] {
		for round := range 96 {
			for i := range text {
				text[i] = byte(r.Uint32())
			}
			f := newFilter(1<<(round%20), 1<<(round%3), ^uint64(0)>>(8*(round%8)), options{lv, r.Uint64})
			for i := range f.words {
				f.words[i] = r.Uint32()
			}
			same(lv.String()+" hash", f.mark, f.markPortable)

			p := &prefilter{level: lv, run: round % 2 * 8}
			for i := range shuffleWidth * 12 {
				p.accept(i%shuffleWidth, text[i], 1<<(i/shuffleWidth%8))
			}
			same(lv.String()+" shuffle", p.matchKernel().mark, p.markPortable)
		}
	}
}

func FuzzAgreesWithBruteForce(f *testing.F) {
	f.Add("AB\nABAB\nb", []byte("ABABDABACDABABCABAB"), uint64(0b0110), uint8(3))
	f.Add("É\nſ\n\xff", []byte("é s S \xff"), uint64(0x55), uint8(90))
	f.Fuzz(func(t *testing.T, list string, text []byte, flags uint64, repeat uint8) {
		var patterns []Pattern
		for i, p := range strings.FieldsFunc(list[:min(len(list), 600)], func(r rune) bool { return r == '\n' }) {
			bits := flags >> (2 * i % 64)
			patterns = append(patterns, Pattern{p, bits&1 != 0, bits&2 != 0})
		}
		text = bytes.Repeat(text, 1+int(repeat))
		agreeWithBruteForce(t, patterns, text[:min(len(text), 1500)], flags)
	})
}
