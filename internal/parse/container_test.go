package parse

import "testing"

func TestAContainersLogIsKnownByItsFirstLine(t *testing.T) {
	for head, want := range map[string]string{
		`{"log":"up\n","stream":"stdout","time":"2026-01-05T09:30:00.1Z"}` + "\nmore":        "docker",
		`{"log":"up\n","stream":"stderr","attrs":{"a":"b"},"time":"2026-01-05T09:30:00.1Z"}`: "docker",
		`{"log":"up","level":"info","time":"2026-01-05T09:30:00Z"}`:                          "text",
		"2026-01-05T09:30:00.1+01:00 stderr P up\n":                                          "cri",
		"2026-01-05T09:30:00Z stdout F\n":                                                    "cri",
		"2026-01-05T09:30:00Z stdout Failed\n":                                               "text",
		"up\n2026-01-05T09:30:00Z stdout F up\n":                                             "text",
		"":                                                                                   "text",
	} {
		if got := ContainerFormat([]byte(head)); got != want {
			t.Errorf("%q: got %s, want %s", head, got, want)
		}
	}
}
