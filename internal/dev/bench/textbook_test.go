package main

import (
	"bytes"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// The textbook methods get patterns and text in lower case, and count every
// occurrence. The first three make one pass for each pattern.

func bruteForce(pattern string, text []byte) (n int) {
	for at := 0; at+len(pattern) <= len(text); at++ {
		i := 0
		for i < len(pattern) && text[at+i] == pattern[i] {
			i++
		}
		if i == len(pattern) {
			n++
		}
	}
	return n
}

// borders[i] is the length of the longest proper border of pattern[:i].
func borders(pattern string) []int {
	border := make([]int, len(pattern)+1)
	for i, k := 1, 0; i < len(pattern); i++ {
		for k > 0 && pattern[i] != pattern[k] {
			k = border[k]
		}
		if pattern[i] == pattern[k] {
			k++
		}
		border[i+1] = k
	}
	return border
}

func knuthMorrisPratt(pattern string, text []byte) (n int) {
	border, k := borders(pattern), 0
	for _, c := range text {
		for k > 0 && c != pattern[k] {
			k = border[k]
		}
		if c == pattern[k] {
			k++
		}
		if k == len(pattern) {
			n, k = n+1, border[k]
		}
	}
	return n
}

func boyerMoore(pattern string, text []byte) (n int) {
	size := len(pattern)
	var afterLast [256]int
	for i := range size {
		afterLast[pattern[i]] = i + 1
	}
	// goodSuffix[i] is the least shift that keeps pattern[i:] matched.
	goodSuffix := make([]int, size+1)
	for i := range goodSuffix {
		for goodSuffix[i] = 1; goodSuffix[i] < size; goodSuffix[i]++ {
			if from := max(i, goodSuffix[i]); pattern[from:] == pattern[from-goodSuffix[i]:size-goodSuffix[i]] {
				break
			}
		}
	}
	for at := 0; at+size <= len(text); {
		i := size
		for i > 0 && pattern[i-1] == text[at+i-1] {
			i--
		}
		if i == 0 {
			n, at = n+1, at+goodSuffix[0]
		} else {
			at += max(goodSuffix[i], i-afterLast[text[at+i-1]])
		}
	}
	return n
}

// hashForEachLength is Rabin-Karp with one pass for each exact length.
func hashForEachLength(patterns []string, text []byte) (n int) {
	const base = 1099511628211
	byLength := map[int]map[uint64][]string{}
	for _, pattern := range patterns {
		var hash uint64
		for i := range len(pattern) {
			hash = hash*base + uint64(pattern[i])
		}
		if byLength[len(pattern)] == nil {
			byLength[len(pattern)] = map[uint64][]string{}
		}
		byLength[len(pattern)][hash] = append(byLength[len(pattern)][hash], pattern)
	}
	for size, set := range byLength {
		hash, leaving := uint64(0), uint64(1)
		for range size {
			leaving *= base
		}
		for i, c := range text {
			hash = hash*base + uint64(c)
			if i >= size {
				hash -= leaving * uint64(text[i-size])
			}
			for _, pattern := range set[hash] {
				if i+1 >= size && string(text[i+1-size:i+1]) == pattern {
					n++
				}
			}
		}
	}
	return n
}

func BenchmarkTextbook(b *testing.B) {
	c := load(b)
	text := bytes.ToLower(c.Text[len(c.Text)-1<<20:])
	for _, w := range []corpus.Workload{c.Keywords, c.Signatures} {
		patterns := strings.Split(strings.ToLower(strings.Join(w.Patterns, "\n")), "\n")
		each := func(search func(string, []byte) int) searchFunc {
			return func(text []byte) (n int) {
				for _, pattern := range patterns {
					n += search(pattern, text)
				}
				return n
			}
		}
		ours, err := compileOurs(w)
		if err != nil {
			b.Fatal(err)
		}
		want := ours(text)
		for _, method := range []struct {
			name   string
			search searchFunc
		}{
			{"logkarp", ours}, {"brute-force", each(bruteForce)}, {"KMP", each(knuthMorrisPratt)}, {"Boyer-Moore", each(boyerMoore)},
			{"hash-for-each-length", func(text []byte) int { return hashForEachLength(patterns, text) }},
		} {
			b.Run(w.Name+"/"+method.name, func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					if got := method.search(text); got != want {
						b.Fatalf("%d occurrences, want %d", got, want)
					}
				}
			})
		}
	}
}
