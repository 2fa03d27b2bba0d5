package client

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/parse"
)

// logfmtSpans reads the key=value pairs that a line ends with. Pairs that prose
// follows are part of a sentence, and one pair is too few to tell. The logfmt
// library is of no use here, because it does not say where a value stands.
func logfmtSpans(line []byte, nesting int) []parse.Span {
	if bytes.IndexByte(line, '=') < 0 {
		return nil
	}
	var spans []parse.Span
	pairs := 0
	for at := 0; at < len(line); {
		if line[at] == ' ' {
			at++
			continue
		}
		key, value, end := nextPair(line, at)
		at = end
		if key == "" {
			spans = spans[:0]
			pairs = 0
			continue
		}
		pairs++
		switch roleOf(key) {
		case fromClient, request:
			spans = append(spans, value)
		case wrapped:
			spans = appendRecord(spans, parse.Unescaped(line[value.Start:value.End], value.Start), nesting+1)
		case other:
		}
	}
	if pairs < 2 {
		return nil
	}
	return spans
}

// nextPair reads the word or pair at start, and says where it ends. The key is
// empty if it is no pair.
func nextPair(line []byte, start int) (key string, value parse.Span, end int) {
	word, _, _ := bytes.Cut(line[start:], []byte(" "))
	end = start + len(word)
	name, bare, isPair := bytes.Cut(word, []byte("="))
	if !isPair || bytes.ContainsAny(name, `"'`) {
		return "", parse.Span{}, end
	}
	open := end - len(bare)
	if !bytes.HasPrefix(bare, []byte(`"`)) {
		return string(name), parse.Span{Start: open, End: end}, end
	}
	closing := closingQuote(line, open)
	if closing < 0 {
		return "", parse.Span{}, len(line)
	}
	return string(name), parse.Span{Start: open + 1, End: closing}, closing + 1
}
