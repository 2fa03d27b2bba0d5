package daemon

import (
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/event"
)

func TestThePagesExampleWouldFireAndShowsNoSecret(t *testing.T) {
	file := configs.Source{Type: configs.TypeFile, Paths: []string{"/a.log"}}
	redact := func(e *event.Event) bool { return strings.Contains(e.Line, "password") }
	for _, c := range []struct {
		source configs.Source
		lines  []string
		want   string
	}{
		{file, []string{"it's bad"}, `echo 'it'\''s bad' >> '/a.log'`},
		{file, []string{"password=x", "a\tb", `a\n`, "bad"}, "echo 'bad' >> '/a.log'"},
		{file, []string{"password=x"}, ""},
		{configs.Source{Type: configs.TypeFile, Paths: []string{"/*.log"}}, []string{"bad"}, ""},
		{configs.Source{Type: configs.TypeJournal}, []string{"bad"}, "logger -- 'bad'"},
		{configs.Source{Type: configs.TypeJournal, Units: []string{"ssh"}}, []string{"bad"}, ""},
		{configs.Source{Type: configs.TypeJournal, Directory: "/remote"}, []string{"bad"}, ""},
	} {
		cfg := &configs.Config{Sources: []configs.Source{c.source}, Rules: []configs.Rule{{ShouldMatch: c.lines}}}
		if got := exampleOf(cfg, redact); got != c.want {
			t.Errorf("%q for %+v gives %q, want %q", c.lines, c.source, got, c.want)
		}
	}
}
