package pager

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// An alertmanager is a sink that also keeps absent and trouble alerts firing. The
// receiver ends an alert that it has not heard of for five minutes, which
// suits a hit, but those last until their recovered event.
type alertmanager struct {
	*post.Endpoint
	webURL string
	// firing has the lasting alerts by their keys. It is the sink's memo.
	firing map[string]alert
}

type alert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt,omitzero"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

const (
	// maxAlerts is how many alerts go in one request.
	maxAlerts = 500
	// maxFiring is how many are kept firing. Any further one ends by itself.
	maxFiring = 10_000
)

func newAlertmanager(cfg configs.Sink) (sink.Sink, error) {
	endpoint, err := post.NewEndpoint(cfg, post.ReadWebPage)
	if err != nil {
		return nil, err
	}
	if strings.Trim(endpoint.URL.Path, "/") == "" {
		endpoint.URL.Path = "/api/v2/alerts"
	}
	return &alertmanager{Endpoint: endpoint, webURL: cfg.WebURL, firing: map[string]alert{}}, nil
}

func (*alertmanager) Limits() sink.Limits {
	return sink.Limits{Events: maxAlerts, Bytes: 1 << 20, RepeatBatch: true}
}

func (a *alertmanager) Resume(memo []byte) {
	var firing map[string]alert
	if json.Unmarshal(memo, &firing) == nil && firing != nil {
		a.firing = firing
	}
}

func (a *alertmanager) Send(ctx context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	receipt := sink.Receipt{Count: len(batch)}
	events, err := sink.DecodeAll(batch)
	if err != nil {
		return receipt, err
	}
	firing := maps.Clone(a.firing) // The copy counts only once the receiver has the alerts.
	alerts, changed := a.alertsOf(events, firing)
	receipt.Reply, err = a.postAlerts(ctx, post.MessageID(batch), alerts)
	if err != nil || !changed {
		return receipt, err
	}
	a.firing = firing
	receipt.Memo, err = json.Marshal(firing)
	return receipt, err
}

// alertsOf returns an alert for each event. It adds the lasting ones to firing,
// removes the recovered ones, and reports whether there was either.
func (a *alertmanager) alertsOf(events []*event.Event, firing map[string]alert) (alerts []alert, changed bool) {
	for _, e := range events {
		next := newAlert(e)
		next.GeneratorURL = render.EventLink(a.webURL, e)
		key := alertKeyOf(e)
		lasts := e.Kind == event.KindAbsent || e.Kind == event.KindTrouble
		switch {
		case lasts && len(firing) < maxFiring:
			firing[key] = next
			changed = true
		case e.Kind == event.KindRecovered:
			if absent, ok := firing[key]; ok && !absent.StartsAt.After(e.Time) {
				next.Labels = absent.Labels
				next.StartsAt = absent.StartsAt
			}
			next.EndsAt = e.Time
			delete(firing, key)
			changed = true
		}
		alerts = append(alerts, next)
	}
	return alerts, changed
}

func (a *alertmanager) Refresh(ctx context.Context, active func(rule string) bool) (receipt sink.Receipt, err error) {
	before := len(a.firing)
	maps.DeleteFunc(a.firing, func(_ string, absent alert) bool { return !active(absent.Labels["alertname"]) })
	if len(a.firing) != before {
		receipt.Memo, err = json.Marshal(a.firing)
		if err != nil {
			return receipt, err
		}
	}
	for alerts := range slices.Chunk(slices.Collect(maps.Values(a.firing)), maxAlerts) {
		receipt.Reply, err = a.postAlerts(ctx, "msg_"+rand.Text(), alerts)
		if err != nil {
			return receipt, err
		}
	}
	return receipt, nil
}

func (a *alertmanager) postAlerts(ctx context.Context, id string, alerts []alert) (string, error) {
	body, err := post.Marshal(alerts)
	if err != nil {
		return "", err
	}
	return a.Post(ctx, id, body)
}

// newAlert keeps log text out of the labels, because they are the identity.
func newAlert(e *event.Event) alert {
	summary := summaryOf(e, 1) // A cut may take the error off a trace.
	e.Cut(16 << 10)
	annotations := map[string]string{"summary": summary, "line": e.Line, "path": gist.Where(e), "kind": e.Kind, "id": e.ID}
	if e.Count > 0 {
		annotations["count"] = strconv.FormatInt(e.Count, 10)
	}
	return alert{Labels: alertLabels(e), Annotations: annotations, StartsAt: e.Time}
}
