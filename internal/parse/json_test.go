package parse

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func FuzzJSONStringsDecodeAsEncodingJSONDoes(f *testing.F) {
	f.Add(`{"a":["x\n\u00e9\ud83d\ude00\ud800\/",{"":null}],"b":-1.5e3}`)
	f.Add("[\"\\u001b]8;;u\\u0007link\\u001b[\"]")
	f.Fuzz(func(t *testing.T, line string) {
		texts, ok := parseJSON(nil, []byte(line))
		if flat := Unescaped([]byte(line), 0); string(flat.Data) != string(AppendUnescaped(nil, []byte(line))) {
			t.Fatalf("got %q", flat.Data)
		}
		valid := json.Valid([]byte(line))
		if valid && !ok && strings.HasPrefix(line, "{") && strings.Count(line, "{")+strings.Count(line, "[") <= maxDepth {
			t.Fatal("valid JSON is not parsed")
		}
		for _, text := range texts {
			want := line[text.Raw.Start:text.Raw.End]
			if valid && line[text.Raw.Start-1] == '"' {
				testenv.Check(t, json.Unmarshal([]byte(`"`+want+`"`), &want))
			}
			if got := string([]rune(string(text.Data))); valid && got != want || text.Name.String() == "" && text.Name.parent != nil {
				t.Fatalf("got %q, want %q", got, want)
			}
			if whole := (Span{0, len(text.Data)}); whole.End > 0 && (text.ToSource(whole) != text.Raw || text.FromSource(text.Raw) != whole) {
				t.Fatalf("%q maps to %v, want %v", text.Data, text.ToSource(whole), text.Raw)
			}
		}
	})
}
