package webhook

import (
	"fmt"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestATemplateGetsEmptyValuesForWhatAnEventLacks(t *testing.T) {
	r := testenv.StartReceiver(t)
	full := sinktest.Event("sshd[1]: Failed password")
	full.Before = []string{"b0", "b1"}
	full.LogTime = full.Time
	full.PrecededBy = &event.Precursor{Rule: "other", Count: 5, Line: "earlier"}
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
		{`p={{.PrecededBy.Count}},{{.PrecededBy.Line}}`, "p=5,earlier", "p=0,"},
		{`p={{if .PrecededBy}}{{.PrecededBy.Rule}}{{else}}none{{end}}`, "p=other", "p=none"},
		{`t={{if not .LogTime.IsZero}}{{.LogTime.Year}}{{end}}`, "t=2026", "t="},
		{`{"b": {{index .Before 0 | json}}}`, `{"b": "b0"}`, `{"b": ""}`},
	} {
		cfg := sinktest.Webhook(r.URL)
		cfg.Template = c.template
		s := sinktest.Open(t, New, cfg)
		for e, want := range map[*event.Event]string{full: c.full, sinktest.Silence(event.KindAbsent, "db"): c.absent} {
			_, err := s.Send(t.Context(), sinktest.Encode(e))
			testenv.Check(t, err)
			got := r.Requests()[len(r.Requests())-1].Body
			if got != want {
				t.Errorf("%s on %s: got %q, want %q", c.template, e.Kind, got, want)
			}
		}
	}
}

func TestAnIndexThatCanNeverWorkIsRefusedAtOnce(t *testing.T) {
	for _, text := range []string{`{{index .Matches "a"}}`, `{{index .Matches -1}}`, `{{index .Fields 0}}`, `{{slice .Offset 1}}`, `{{slice .Line 3 1}}`,
		`{{.PrecededBy.Lines}}`, `{"a": "{{.PrecededBy.Line}}"}`} {
		cfg := sinktest.Webhook("http://127.0.0.1:1")
		cfg.Template = text
		if check(cfg) == nil {
			t.Errorf("%s passes", text)
		}
	}
}

func TestTemplates(t *testing.T) {
	r := testenv.StartReceiver(t)
	for text, want := range map[string]string{
		`{"l": {{json .Line}}, "n": {{json .Offset}}, "ip": {{json .Fields.ip}}}`: `application/json {"l": "a \"b\"\n", "n": 5120, "ip": ""}`,
		`{{json .Matches}}`:             `application/json [{"pattern":"Failed password","start":9,"end":24}]`,
		`{{.Rule}} on {{.Host}}`:        "text/plain; charset=utf-8 ssh-guessing on web1",
		`{"l": "{{.Line}}"}`:            "write {{json .Line}}",
		`{"l": {{json .Lime}}}`:         "can't evaluate field Lime",
		`{"l": {{jsn .Line}}}`:          `function "jsn" not defined`,
		`{"l": {{json .Line}}, "r": 1,`: "not valid JSON",
	} {
		cfg := sinktest.Webhook(r.URL)
		cfg.Template = text
		got := fmt.Sprint(check(cfg))
		if got == "<nil>" {
			_, err := sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(sinktest.Event("a \"b\"\n")))
			testenv.Check(t, err)
			last := r.Requests()[len(r.Requests())-1]
			got = last.Header.Get("Content-Type") + " " + last.Body
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func check(cfg configs.Sink) error {
	_, err := New(cfg)
	return err
}

func TestAFieldCannotAddKeysToABody(t *testing.T) {
	r := testenv.StartReceiver(t)
	const quoted, escaped = `{"a":"{{.Fields.u}}"}`, `{"a":{{json .Fields.u}}}`
	for _, c := range []struct {
		template, value string
		isSent          bool
	}{
		{quoted, "bob", true}, {quoted, `bob","admin":"yes`, false}, {escaped, `bob","admin":"yes\`, true},
	} {
		cfg := sinktest.Webhook(r.URL)
		cfg.Template = c.template
		e := sinktest.Event("a line")
		e.Fields = map[string]string{"u": c.value}
		if _, err := sinktest.Open(t, New, cfg).Send(t.Context(), sinktest.Encode(e)); (err == nil) != c.isSent {
			t.Errorf("%s with %s: %v", c.template, c.value, err)
		}
	}
}
