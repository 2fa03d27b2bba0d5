package rules

import (
	"strings"
	"testing"
	"time"
)

func TestTheStoredStateOnlyGainsMembersAndTheReleasedOneOpens(t *testing.T) {
	const (
		group = "group/df0d65afd3218da74503741b653c81c7/"
		head  = `"time":"2026-01-05T00:00:00.000Z","kind":"match","host":"here","rule":"r","severity":"warning","source":"app","path":"/a.log",`
		match = `"matches":[{"pattern":"fail","start":0,"end":4}],`
		times = `"seen":"2026-01-05T00:00:00Z","until":"2026-01-05T00:01:00Z"`
	)
	want := map[string]string{
		group + "0000000000000001": `{"key":"e92704641587bfbe51100e6800615156",` + times + `,"count":1,"last":{"id":"9c2833c4dc3c72515b879d2a30c0d93a",` +
			head + `"offset":7,"line":"fail 1 b",` + match + `"fields":{"ip":"1"},"group":{"ip":"1"}}}`,
		"lasthit/r":                `{"time":"2026-01-05T00:00:00Z"}`,
		group + "0000000000000002": `{"key":"019ac5b511f752364678bc2ad2099cfa",` + times + `}`,
		"stream/stream": `{"updated":"2026-01-05T00:00:00Z","before":["fail 2"],"waiting":[{"event":{"id":"355b9f1c2ece198ffcab34599c182bc8",` +
			head + `"offset":16,"line":"fail 2",` + match + `"fields":{"ip":"2"},"group":{"ip":"2"},"before":["fail 1 b"]},"wants":1,"due":"2026-01-05T00:00:02Z"}]}`,
	}
	added := strings.NewReplacer(`"knows_stamps":true,`, "", `,"starts":[1767571200000000000]`, "")
	r := newRig(t, byIP+"cooldown = '1m'\ncontext_before = 1\ncontext_after = 1")
	r.read("fail 1", "fail 1 b", "fail 2")
	r.restart()
	if len(r.saved) != len(want) {
		t.Errorf("got %s", r.saved)
	}
	for key, value := range want {
		if got := added.Replace(string(r.saved[key])); got != value {
			t.Errorf("%s:\n got %s\nwant %s", key, got, value)
		}
		r.saved[key] = []byte(value)
	}
	r.restart()
	r.read("Jan  1 00:00:00 fail")
	r.wait(time.Minute)
	r.expect("fail 1 [] [fail 1 b]", "fail 2 [fail 1 b] [Jan  1 00:00:00 fail]", "summary 2 map[ip:1] Jan  1 00:00:00 fail")
}
