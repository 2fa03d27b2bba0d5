package sinks

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"text/template"
	"time"
)

// useTemplate sends one request for each event, with the event as the
// template's data.
func (w *webhook) useTemplate() error {
	// A template may be written for any service, so the errors of each are known.
	w.readers = append(w.readers, readSlackReply, readMattermostReply, readDiscordReply, readTeamsConnectorReply,
		readTeamsWorkflowReply, readTelegramReply, readNtfyReply, readPagerDutyReply)
	if w.url.Hostname() == "slack.com" {
		w.readers = append(w.readers, readSlackAPIReply)
	}

	parsed, err := template.New("body").Option("missingkey=zero").Funcs(templateFuncs()).Parse(w.cfg.Template)
	if err != nil {
		return err
	}
	render := func(e *Event) ([]byte, error) {
		var body bytes.Buffer
		err := parsed.Execute(&body, e)
		return body.Bytes(), err
	}

	// A trial with a tame line shows whether the template means to write JSON,
	// and one with a wild line shows whether log text can break out of it.
	sample := TestEvent("host", time.Now())
	sample.Matches, sample.Before, sample.After = []Match{{Pattern: "test", Start: 10, End: 14}}, []string{""}, []string{""}
	tame, err := render(sample)
	if err != nil {
		return err
	}
	sample.Line = "\"wild\" \\ \n"
	wild, _ := render(sample)
	isJSON := json.Valid(tame) || bytes.HasPrefix(bytes.TrimSpace(tame), []byte("{"))
	for name, value := range w.cfg.Headers {
		if strings.EqualFold(name, "Content-Type") {
			isJSON = strings.Contains(strings.ToLower(value), "json")
		}
	}
	if !isJSON {
		w.contentType = "text/plain; charset=utf-8"
	} else if !json.Valid(tame) || !json.Valid(wild) {
		return errors.New(`template: the body is not valid JSON for every line: write {{json .Line}}, with no quotes around it, in place of "{{.Line}}"`)
	}

	w.limits = Limits{Events: 1, Bytes: 1}
	w.body = func(batch []Encoded) ([]byte, int, error) {
		e, err := batch[0].Decode()
		if err != nil {
			return nil, 0, err
		}
		body, err := render(e)
		if err == nil && isJSON && !json.Valid(body) {
			err = errors.New("template: the body is not valid JSON: pass each value through json")
		}
		if err != nil {
			return nil, 0, &Failure{Kind: Refused, Message: w.quote(err.Error())}
		}
		return body, 1, nil
	}
	return nil
}
