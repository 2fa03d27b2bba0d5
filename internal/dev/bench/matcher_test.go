package main

import (
	"testing"

	"github.com/logkarp/logkarp/internal/dev/corpus"
	"github.com/logkarp/logkarp/matcher"
)

func load(b *testing.B) *corpus.Corpus {
	b.Helper()
	c, err := corpus.Load()
	if err != nil {
		b.Fatal(err)
	}
	return c
}

func benchmarkSearch(b *testing.B, w corpus.Workload, text []byte) {
	b.Run(w.Name, func(b *testing.B) {
		m, err := w.Compile()
		if err != nil {
			b.Fatal(err)
		}
		b.SetBytes(int64(len(text)))
		b.ReportAllocs()
		for b.Loop() {
			m.Each(text, func(matcher.Match) bool { return true })
		}
		kilobytes := float64(b.N*len(text)) / 1000
		b.ReportMetric(float64(m.Stats().Candidates)/kilobytes, "candidates/kB")
		b.ReportMetric(float64(m.Stats().Hits)/kilobytes, "hits/kB")
	})
}

func BenchmarkSearch(b *testing.B) {
	c := load(b)
	for _, w := range []corpus.Workload{c.Keywords, c.Signatures, c.Addresses, corpus.Hashes(1e6), c.Dense} {
		benchmarkSearch(b, w, c.Text)
	}
}

func BenchmarkHostile(b *testing.B) {
	c := load(b)
	benchmarkSearch(b, c.Signatures, c.Text)
	for _, h := range c.Hostiles() {
		benchmarkSearch(b, h.Workload, h.Text)
	}
}

func BenchmarkCompile(b *testing.B) {
	c := load(b)
	for _, w := range []corpus.Workload{c.Keywords, c.Signatures, c.Addresses, corpus.Hashes(1e6)} {
		b.Run(w.Name, func(b *testing.B) {
			for b.Loop() {
				if _, err := w.Compile(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
