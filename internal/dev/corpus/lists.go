package corpus

// A Regex is a workload of one regular expression.
type Regex struct{ Name, Expression string }

// Regexes returns one regex with a rare literal, one with a common literal and
// groups, and one with no literal at all.
func Regexes() []Regex {
	return []Regex{
		{"failed password", `Failed password for .* from (\S+)`},
		{"request", `^(\S+) \S+ \S+ \[[^]]+\] "GET (\S+)`},
		{"address and port", `\b\d+\.\d+\.\d+\.\d+:\d+`},
	}
}

// One returns a workload of a single rare phrase.
func One() Workload { return Workload{Name: "one", Patterns: []string{"Out of memory"}} }

// Short returns the signatures of up to eight bytes.
func (c *Corpus) Short() Workload {
	w := Workload{Name: "short", IgnoreCase: true}
	for _, pattern := range c.Signatures.Patterns {
		if len(pattern) <= 8 {
			w.Patterns = append(w.Patterns, pattern)
		}
	}
	return w
}

// Eighth returns every eighth signature.
func (c *Corpus) Eighth() Workload {
	w := Workload{Name: "eighth", IgnoreCase: true}
	for i := 7; i < len(c.Signatures.Patterns); i += 8 {
		w.Patterns = append(w.Patterns, c.Signatures.Patterns[i])
	}
	return w
}
