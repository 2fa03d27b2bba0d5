package corpus

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// generate makes a stand-in of the real corpus's size. It is always the same.
func (c *Corpus) generate() {
	r := rand.New(rand.NewPCG(1, 1))
	words := strings.Fields(`accepted block cache client closed commit config connection created
		deleted disk event file finished handler index job lease loaded node opened packet queue
		received replica request response scheduler sent server service session started state
		stream task thread timeout token update user volume worker`)
	phrase := func(n int, between string) string {
		parts := make([]string, n)
		for i := range parts {
			parts[i] = words[r.IntN(len(words))]
		}
		return strings.Join(parts, between)
	}
	address := func() string {
		return fmt.Sprintf("%d.%d.%d.%d", 1+r.IntN(223), r.IntN(256), r.IntN(256), r.IntN(256))
	}

	c.Keywords.Patterns = []string{
		"abort", "timed out", "not permitted", "assertion", "core dumped", "fatal", "exhausted", "read-only",
		"bad checksum", "no route to host", "killed", "unhandled exception", "overflow", "refused", "denied", "too many open files",
	}
	for i := range 4000 {
		c.Signatures.Patterns = append(c.Signatures.Patterns,
			fmt.Sprintf("%s%c%x", phrase(1+r.IntN(5), string(" _./"[i%4])), "(:=/"[r.IntN(4)], i))
	}
	for range 120_000 {
		c.Addresses.Patterns = append(c.Addresses.Patterns, address())
	}
	planted := []Workload{c.Keywords, c.Signatures, c.Addresses}
	levels := []string{"INFO", "INFO", "INFO", "INFO", "INFO", "DEBUG", "DEBUG", "DEBUG", "DEBUG", "INFO", "WARN", "ERROR"}
	for i := 0; len(c.Text) < 6<<20; i++ {
		c.Text = fmt.Appendf(c.Text, "2026-01-05T%02d:%02d:%02d.%03dZ %s %s[%d]: %s from %s id=%x",
			i/3600%24, i/60%60, i%60, r.IntN(1000), levels[r.IntN(len(levels))], phrase(2, "."), r.IntN(1<<15),
			phrase(3+r.IntN(10), " "), address(), r.Uint64())
		if r.IntN(100) == 0 {
			list := planted[r.IntN(len(planted))].Patterns
			c.Text = fmt.Appendf(c.Text, " %s", list[r.IntN(len(list))])
		}
		c.Text = append(c.Text, '\n')
	}
	for i := range 100_000 {
		c.Domains.Patterns = append(c.Domains.Patterns, fmt.Sprintf("%s%x.%s", phrase(1+i%2, "-"), i, []string{"com", "net", "org", "io"}[i%4]))
	}
}
