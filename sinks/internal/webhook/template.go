package webhook

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/chat"
	"github.com/logkarp/logkarp/sinks/internal/pager"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/templates"
)

// A bodyTemplate makes the body of one request of each event.
type bodyTemplate struct {
	parsed   *template.Template
	endpoint *post.Endpoint
	// isJSON says that every body has to be valid JSON.
	isJSON bool
}

func newTemplateSink(cfg configs.Sink) (sink.Sink, error) {
	// A template may be written for any service, so the errors of each are known.
	endpoint, err := post.NewEndpoint(cfg, slices.Concat(chat.ErrorReaders(), pager.ErrorReaders())...)
	if err != nil {
		return nil, err
	}
	if endpoint.URL.Hostname() == "slack.com" {
		endpoint.AddReader(chat.ReadSlackAPIReply)
	}
	parsed, err := template.New("body").Option("missingkey=zero").Funcs(templates.Funcs()).Parse(cfg.Template)
	if err != nil {
		return nil, err
	}
	t := &bodyTemplate{parsed: parsed, endpoint: endpoint}
	if err := t.tryOut(cfg.Headers); err != nil {
		return nil, err
	}
	if !t.isJSON {
		endpoint.ContentType = "text/plain; charset=utf-8"
	}
	return post.NewSink(endpoint, sink.Limits{Events: 1, Bytes: 1}, t.body), nil
}

// tryOut sets isJSON. A trial with a tame line shows whether the template means to
// write JSON, and one with a wild line shows whether log text can break out of it.
func (t *bodyTemplate) tryOut(headers map[string]string) error {
	sample := sink.TestEvent("host", time.Now())
	sample.Matches = []event.Match{{Pattern: "test", Start: 10, End: 14}}
	sample.Before = []string{""}
	sample.After = []string{""}
	if _, err := t.execute(sample); err != nil {
		return err
	}
	sample.LogTime = sample.Time
	sample.PrecededBy = &event.Precursor{Rule: sample.Rule, Count: 1, Line: sample.Line}
	tame, err := t.execute(sample)
	if err != nil {
		return err
	}
	sample.Line = "\"wild\" \\ \n"
	sample.PrecededBy.Line = sample.Line
	wildPreceded, _ := t.execute(sample)
	sample.PrecededBy = nil
	wild, _ := t.execute(sample)

	t.isJSON = json.Valid(tame) || bytes.HasPrefix(bytes.TrimSpace(tame), []byte("{"))
	for name, value := range headers {
		if strings.EqualFold(name, "Content-Type") {
			t.isJSON = strings.Contains(strings.ToLower(value), "json")
		}
	}
	if t.isJSON && (!json.Valid(tame) || !json.Valid(wild) || !json.Valid(wildPreceded)) {
		return errors.New(`template: the body is not valid JSON for every line: write {{json .Line}}, with no quotes around it, in place of "{{.Line}}"`)
	}
	return nil
}

// execute gives {{.PrecededBy.Line}} an empty value for an event that has no
// precursor. It does so on a second try, so that {{if .PrecededBy}} stays false.
func (t *bodyTemplate) execute(e *event.Event) ([]byte, error) {
	var body bytes.Buffer
	err := t.parsed.Execute(&body, e)
	if err != nil && e.PrecededBy == nil {
		filled := *e
		filled.PrecededBy = new(event.Precursor)
		return t.execute(&filled)
	}
	return body.Bytes(), err
}

func (t *bodyTemplate) body(batch []sink.Encoded) ([]byte, int, error) {
	e, err := batch[0].Decode()
	if err != nil {
		return nil, 0, err
	}
	body, err := t.execute(e)
	if err == nil && t.isJSON && !json.Valid(body) {
		err = errors.New("template: the body is not valid JSON: pass each value through json")
	}
	if err == nil && t.isJSON && t.breaksOut(e, body) {
		err = errors.New("template: a quote in the log would change the body's JSON: pass each value through json")
	}
	if err != nil {
		return nil, 0, &sink.Failure{Kind: sink.Refused, Message: t.endpoint.Quote(err.Error())}
	}
	return body, 1, nil
}
