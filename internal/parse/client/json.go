package client

import (
	"strings"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/parse"
)

// maxJSONDepth is how deep keys are looked for.
const maxJSONDepth = 8

// jsonSpans reads a message that is a JSON object.
func jsonSpans(text []byte, nesting int) ([]parse.Span, bool) {
	// If it is not valid, a client's quote may have moved an error to another key.
	if len(text) == 0 || text[0] != '{' || !gjson.ValidBytes(text) {
		return nil, false
	}
	r := jsonReader{text: text, nesting: nesting}
	r.readObject(gjson.ParseBytes(text), 0)
	return r.spans, true
}

// A jsonReader collects the client's values of one line.
type jsonReader struct {
	text    []byte
	nesting int
	spans   []parse.Span
}

func (r *jsonReader) readObject(object gjson.Result, depth int) {
	if depth > maxJSONDepth {
		return
	}
	for key, value := range object.ForEach {
		role := roleOf(key.Str)
		span := parse.Span{Start: value.Index, End: value.Index + len(value.Raw)}
		isText := value.Type == gjson.String
		if isText {
			span = parse.Span{Start: span.Start + 1, End: span.End - 1}
		}
		switch {
		case namesError(key.Str):
		case isText && role == wrapped:
			r.spans = appendRecord(r.spans, parse.Unescaped(r.text[span.Start:span.End], span.Start), r.nesting+1)
		case isText && role == request, role == fromClient && !holdsError(key.Str, value):
			r.spans = append(r.spans, span)
		case value.IsObject():
			r.readObject(value, depth+1)
		}
	}
}

// holdsError reports whether an object has an error of the server's in it, as in
// {"query":{"sql":"…","error":"…"}}. The keys of headers are the client's choice.
func holdsError(key string, value gjson.Result) bool {
	if !value.IsObject() || strings.Contains(strings.ToLower(key), "header") {
		return false
	}
	for inner := range value.ForEach {
		if namesError(inner.Str) {
			return true
		}
	}
	return false
}
