package corpus

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// A Hostile is a workload together with text that is meant to slow it down.
type Hostile struct {
	Workload
	Text []byte
}

// Hostiles returns the known bad cases for Rabin-Karp, each with as much text
// as the corpus has.
func (c *Corpus) Hostiles() []Hostile {
	fill := func(unit string) []byte { return bytes.Repeat([]byte(unit), len(c.Text)/len(unit)) }
	list := func(n int, pattern func(i int) string) []string {
		patterns := make([]string, n)
		for i := range patterns {
			patterns[i] = pattern(i)
		}
		return patterns
	}
	const (
		prefix = "https://downloads.example.com/static/assets/releases/stable/packages/"
		suffix = "/artifacts/latest/linux-amd64/installer.tar.gz?source=mirror"
	)
	urls := list(100_000, func(i int) string { return fmt.Sprintf("%s%06d%s", prefix, 2*i, suffix) })
	nearURLs := list(20_000, func(i int) string { return fmt.Sprintf("GET %s%06d%s %s\n", prefix, 10*i+1, suffix, prefix) })
	a := func(n int) string { return strings.Repeat("a", n) }
	ab := func(n int) string { return strings.Repeat("ab", n) }
	russian := strings.Fields("Запрос принят сервер ОТВЕТИЛ соединение закрыто пользователь ВОШЁЛ система задача выполнена")
	cyrillic := list(5000, func(i int) string { return russian[i*i%len(russian)] + string(" \n"[i%9/8]) })
	return []Hostile{
		{Workload{Name: "urls", Patterns: urls}, fill(strings.Join(nearURLs, ""))},
		{Workload{Name: "run-nearly-matched", Patterns: list(900, func(i int) string {
			return []string{a(100+i) + "b", "b" + a(100+i), a(100+i) + "b" + a(60*i)}[i%3]
		})}, fill("a")},
		{Workload{Name: "run-one-long", Patterns: []string{a(65535) + "b"}}, fill("a")},
		{Workload{Name: "run-too-short", Patterns: []string{a(65536)}}, fill(a(65535) + "b")},
		{Workload{Name: "periodic", Patterns: list(500, func(i int) string { return ab(50+i) + "ba" + ab(i%7) })}, fill("ab")},
		{Workload{Name: "periodic-too-short", Patterns: list(50, func(i int) string { return ab(2000 + i) })}, fill(ab(1999) + "\n")},
		{Workload{Name: "short-among-many", IgnoreCase: true, Patterns: slices.Concat(
			c.Signatures.Patterns, c.Addresses.Patterns, []string{"~", "^", "`", "zq", "!!", "qx"},
		)}, c.Text},
		{Workload{Name: "non-ascii-ignore-case", IgnoreCase: true, Patterns: slices.Concat(
			c.Signatures.Patterns, list(1000, func(i int) string { return fmt.Sprintf("ошибка %s %d", russian[i%len(russian)], i) }),
		)}, fill(strings.Join(cyrillic, ""))},
	}
}
