package dfa

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// budgets are the real one, and two that make the table start over or give up.
var budgets = []int{defaultBudget, 600, 0}

// checkAgainstStandard compares each way to search with package regexp.
func checkAgainstStandard(t *testing.T, m *Machine, text []byte) {
	t.Helper()
	standard := m.re.standard
	if got, want := m.Match(text), standard.Match(text); got != want {
		t.Fatalf("%q on %q: Match = %v, want %v", standard, text, got, want)
	}
	for _, at := range standard.FindAllIndex(text, -1) {
		if at[0] > 0 && !m.MayMatchFrom(text, at[0]) {
			t.Fatalf("%q on %q: MayMatchFrom misses the match at %d", standard, text, at[0])
		}
	}
	lines := append(bytes.Clone(text), '\n')
	offsets := m.AppendLines(nil, lines)
	from := 0
	for line := range bytes.Lines(lines) {
		listed := slices.ContainsFunc(offsets, func(at int) bool { return at >= from && at < from+len(line) })
		withoutCR := bytes.TrimSuffix(line[:len(line)-1], []byte("\r"))
		want := standard.Match(line[:len(line)-1]) || standard.Match(withoutCR)
		if listed != want && (want || !bytes.Contains(withoutCR, []byte("\r"))) {
			t.Fatalf("%q on %q: the line %q is listed: %v", standard, text, line, listed)
		}
		from += len(line)
	}
}

func randomRegex(r *rand.Rand, depth int) string {
	atoms := []string{
		"a", "b", "k", " ", "é", "1", `\n`, `\r`, ".", `(?s:.)`, `\w`, `\W`, `\d`, `\S`, `\s`, `[^a]`, `\pL`, `\x{FFFD}`, `(?i:k)`, `(?i:É)`,
		"^", "$", `(?m:^)`, `(?m:$)`, `\b`, `\B`, "", `[^\x00-\x{10FFFF}]`,
	}
	if depth == 0 {
		return atoms[r.IntN(len(atoms))]
	}
	left, right := randomRegex(r, depth-1), randomRegex(r, r.IntN(depth))
	switch r.IntN(6) {
	case 0:
		return "(" + left + "|" + right + ")"
	case 1:
		return "(?:" + left + ")" + []string{"*", "+", "?", "*?", "{2}", "{1,3}"}[r.IntN(6)] + right
	default:
		return left + right
	}
}

func randomText(r *rand.Rand, size int) (text []byte) {
	pieces := []string{"a", "a", "b", "k", "K", "\u212A", " ", "1", "é", "É", "\n", "\r\n", "\r", "\xff", "\xc3", "\xed\xa0\x80", "\uFFFD", "😀", "\x00"}
	for range size {
		text = append(text, pieces[r.IntN(len(pieces))]...)
	}
	return text
}

func TestAgreesWithPackageRegexp(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 1500 {
		m := newWithBudget(regexp.MustCompile(randomRegex(r, r.IntN(5))), budgets[i%len(budgets)]).Acquire()
		for range 12 {
			m.resting = 0
			checkAgainstStandard(t, m, randomText(r, r.IntN(1+r.IntN(120))))
		}
	}
}

func TestARegexWithMillionsOfStatesStaysWithinItsBudget(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	text := make([]byte, 100_000)
	for i := range text {
		text[i] = "ab"[r.IntN(2)]
	}
	m := New(regexp.MustCompile(`a[ab]{24}c`)).Acquire()
	if m.Match(text) || !m.Match(append(text, "a"+strings.Repeat("b", 24)+"c"...)) {
		t.Error("only the second text matches")
	}
	if m.resting <= 0 {
		t.Error("the text was not left to package regexp")
	}
	if size := 4 * cap(m.next); size > defaultBudget {
		t.Errorf("the table has %d bytes", size)
	}
}

func TestARegexWithTooManyClassesStillMatches(t *testing.T) {
	var words []string
	for c := rune(0x4E00); len(words) < 2*maxColumns; c += 2 {
		words = append(words, string([]rune{c, c + 1}))
	}
	m := New(regexp.MustCompile(strings.Join(words, "|"))).Acquire()
	if m.prog != nil {
		t.Error("it has a table")
	}
	checkAgainstStandard(t, m, []byte("none\nsome "+words[300]+"\nnone"))
}

func TestNoMatchCanStartAfterTheLastOne(t *testing.T) {
	text := []byte("id=12 x34 and no more")
	m := New(regexp.MustCompile(`\b\d+`)).Acquire()
	if !m.MayMatchFrom(text, 3) || m.MayMatchFrom(text, 4) || m.MayMatchFrom(text, 7) {
		t.Error("a match starts at 3, and nowhere after it")
	}
}

func FuzzAgreesWithPackageRegexp(f *testing.F) {
	f.Add(`\b\d+\.\d+:\d+`, []byte("at 1.2:3\r\nx1.2:3\n\n4.5:6"))
	f.Add(`(?i)^k.$|\pL\B`, []byte("\u212A\xff\né\xc3"))
	f.Add(`(?m)^$|\x{FFFD}{2}`, []byte("\xf0\x9f\n\r\n"))
	f.Fuzz(func(t *testing.T, expression string, text []byte) {
		standard, err := regexp.Compile(expression)
		if err != nil || utf8.RuneCountInString(expression) > 60 {
			return
		}
		for _, budget := range budgets {
			checkAgainstStandard(t, newWithBudget(standard, budget).Acquire(), text)
		}
	})
}
