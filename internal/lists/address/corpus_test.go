package address

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

func corpusFile(tb testing.TB, name string) []byte {
	tb.Helper()
	dir := os.Getenv(corpus.Variable)
	if dir == "" {
		tb.Skip(corpus.Variable, "is not set")
	}
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func vpnNetworks(tb testing.TB) []string {
	tb.Helper()
	var file struct{ List []string }
	if err := json.Unmarshal(corpusFile(tb, "lists/vpn-ipv4.json"), &file); err != nil {
		tb.Fatal(err)
	}
	return file.List
}

func loadCorpus(tb testing.TB) *corpus.Corpus {
	tb.Helper()
	c, err := corpus.Load()
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func countHits(table *Table, text []byte) (hits int) {
	Each(text, true, func(a netip.Addr, _, _ int) bool {
		if _, ok := table.Lookup(a); ok {
			hits++
		}
		return true
	})
	return hits
}

func TestListedAddressesHitTheLinesThatWholeWordsDo(t *testing.T) {
	c := loadCorpus(t)
	if !c.Real {
		t.Skip(corpus.Variable, "is not set")
	}
	table := newTable(t, c.Addresses.Patterns)
	lines := 0
	for line := range bytes.Lines(c.Text) {
		lines += min(1, countHits(table, line))
	}
	if want := 51; lines != want {
		t.Errorf("got %d lines, want the %d of grep -wF", lines, want)
	}
}

func TestNetworksHitTheClientsOfAnAccessLog(t *testing.T) {
	table := newTable(t, vpnNetworks(t))
	hits := 0
	for line := range bytes.Lines(corpusFile(t, "logs/apache_access.log")) {
		client, _, _ := bytes.Cut(line, []byte(" "))
		hits += countHits(table, client)
	}
	if want := 2558; hits != want {
		t.Errorf("got %d clients, want %d", hits, want)
	}
}

func BenchmarkEachAndLookup(b *testing.B) {
	c := loadCorpus(b)
	run := func(b *testing.B, entries []string) {
		table := newTable(b, entries)
		b.SetBytes(int64(len(c.Text)))
		for b.Loop() {
			countHits(table, c.Text)
		}
	}
	b.Run("addresses", func(b *testing.B) { run(b, c.Addresses.Patterns) })
	b.Run("networks", func(b *testing.B) { run(b, vpnNetworks(b)) })
}
