package parse

// A pair is a key and its value in a line of logfmt.
type pair struct {
	key, value Span
	// quoted says that the value stands in quotes, and so may hold escapes.
	quoted bool
	// bare says that the key has no equals sign. Its value is empty.
	bare bool
}

// appendPairs appends the pairs of a line. The words before the first key=value
// are a prefix, such as a stamp or a syslog header. Later words are bare keys.
func appendPairs(pairs []pair, line []byte) []pair {
	started := false
	for at := skipSpace(line, 0); at < len(line); at = skipSpace(line, at) {
		p, end := pairAt(line, at)
		at = min(end, len(line))
		if p.key.Empty() || p.bare && !started {
			continue
		}
		started = true
		pairs = append(pairs, p)
	}
	return pairs
}

// pairAt reads one word, and returns where that ends. The key is empty if the
// word is no pair.
func pairAt(line []byte, at int) (p pair, end int) {
	end = at
	for end < len(line) && line[end] > ' ' && line[end] != '=' && line[end] != '"' {
		end++
	}
	p.key = Span{at, end}
	switch {
	case end == len(line) || line[end] <= ' ':
		p.value = Span{end, end}
		p.bare = true
		return p, max(end, at+1)
	case line[end] == '"': // Quoted text may be a client's, so it must not give pairs.
		return pair{}, quotedAt(line, end).End + 1
	case end+1 < len(line) && line[end+1] == '"':
		p.value = quotedAt(line, end+1)
		p.quoted = true
		return p, p.value.End + 1
	}
	p.value = Span{end + 1, end + 1}
	for p.value.End < len(line) && line[p.value.End] != ' ' && line[p.value.End] != '\t' {
		p.value.End++
	}
	return p, p.value.End
}
