package frame

import (
	"fmt"
	"testing"
)

func FuzzTheQuickDockerReaderAgreesWithAJSONParser(f *testing.F) {
	usual := `{"log":"a \"b\" \u003cc\u003e\t\\ ü\n","stream":"stderr","attrs":{"tag":"web"},"time":"2026-01-05T09:30:00Z"}`
	if !new(dockerReader).read([]byte(usual), new(outputLine)) {
		f.Fatal("a usual line does not take the quick way")
	}
	f.Add([]byte(usual))
	f.Add([]byte(`{"log": "part", "stream": "stdout", "time": ""}`))
	f.Add([]byte(`{"log":"\ud83d\ude00\u0000\b","log":"twice\r\n"}`))
	f.Add([]byte("{\"log\":\"\xff\\n\x01\",}"))
	f.Add([]byte(`{"log":"\u+123\u_123"}`))
	show := func(l *outputLine) string { return fmt.Sprintf("%q %q %q %v", l.text, l.stream, l.stamp, l.endsLine) }
	f.Fuzz(func(t *testing.T, line []byte) {
		var got, want outputLine
		if !new(dockerReader).read(line, &got) {
			return
		}
		if !want.parseDocker(line) || show(&got) != show(&want) {
			t.Fatalf("got %s, want %s", show(&got), show(&want))
		}
	})
}
