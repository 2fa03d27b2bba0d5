package sinks

import (
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestATemplateGetsEmptyValuesForWhatAnEventLacks(t *testing.T) {
	r := testenv.StartReceiver(t)
	full := sample("sshd[1]: Failed password")
	full.Before = []string{"b0", "b1"}
	full.After = []string{"a0"}
	full.Fields = map[string]string{"a.b": "c"}
	for _, c := range []struct{ template, full, absent string }{
		{`p={{(index .Matches 0).Pattern}}`, "p=Failed password", "p="},
		{`p={{with index .Matches 0}}{{.Start}}{{end}}`, "p=9", "p=0"},
		{`p={{if .Matches}}some{{else}}none{{end}}`, "p=some", "p=none"},
		{`c={{index .Before 1}},{{index .After 0}},{{index .After 5}}`, "c=b1,a0,", "c=,,"},
		{`l={{slice .Line 0 4}},{{slice .Line 17 500}},{{slice .Before 1}}`, "l=sshd,assword,[b1]", "l=,,[]"},
		{`m={{$m := index .Matches 0}}{{slice .Line $m.Start $m.End}}`, "m=Failed password", "m="},
		{`f={{index .Fields "a.b"}},{{index .Line 0}}`, "f=c,115", "f=,0"},
		{`{"b": {{index .Before 0 | json}}}`, `{"b": "b0"}`, `{"b": ""}`},
	} {
		cfg := hook(r.URL)
		cfg.Template = c.template
		sink := open(t, cfg)
		for e, want := range map[*Event]string{full: c.full, silence(KindAbsent, "db"): c.absent} {
			_, err := sink.Send(t.Context(), encode(e))
			testenv.Check(t, err)
			got := r.Requests()[len(r.Requests())-1].Body
			if got != want {
				t.Errorf("%s on %s: got %q, want %q", c.template, e.Kind, got, want)
			}
		}
	}
}

func TestAnIndexThatCanNeverWorkIsRefusedAtOnce(t *testing.T) {
	for _, text := range []string{`{{index .Matches "a"}}`, `{{index .Matches -1}}`, `{{index .Fields 0}}`, `{{slice .Offset 1}}`, `{{slice .Line 3 1}}`} {
		cfg := hook("http://127.0.0.1:1")
		cfg.Template = text
		if Check(cfg) == nil {
			t.Errorf("%s passes", text)
		}
	}
}
