package sinks

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An alertmanager is a webhook that also keeps absent alerts firing. The
// receiver ends an alert that it has not heard of for five minutes, which
// suits a hit, but a silence lasts until its recovered event.
type alertmanager struct {
	*webhook
	firing map[string]alert // by alertKey; this is the memo
}

type alert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt,omitzero"`
}

const (
	maxAlerts = 500    // in a request
	maxFiring = 10_000 // beyond that, an absent alert ends by itself
)

func newAlertmanager(w *webhook) *alertmanager {
	if strings.Trim(w.url.Path, "/") == "" {
		w.url.Path = "/api/v2/alerts"
	}
	w.readers = append(w.readers, readWebPage)
	w.limits = Limits{Events: maxAlerts, Bytes: 1 << 20}
	return &alertmanager{webhook: w, firing: map[string]alert{}}
}

func (a *alertmanager) Resume(memo []byte) {
	var firing map[string]alert
	if json.Unmarshal(memo, &firing) == nil && firing != nil {
		a.firing = firing
	}
}

func (a *alertmanager) Send(ctx context.Context, batch []Encoded) (Receipt, error) {
	events, err := decodeAll(batch)
	if err != nil {
		return Receipt{Count: len(batch)}, err
	}
	firing, changed := maps.Clone(a.firing), false
	alerts := make([]alert, len(events))
	for i, e := range events {
		alerts[i] = newAlert(e)
		switch key := alertKeyOf(e); {
		case e.Kind == KindAbsent && len(firing) < maxFiring:
			firing[key], changed = alerts[i], true
		case e.Kind == KindRecovered:
			if was, ok := firing[key]; ok && !was.StartsAt.After(e.Time) {
				alerts[i].Labels, alerts[i].StartsAt = was.Labels, was.StartsAt
			}
			alerts[i].EndsAt, changed = e.Time, true
			delete(firing, key)
		}
	}
	receipt := Receipt{Count: len(batch)}
	if receipt.Reply, err = a.postAlerts(ctx, messageID(batch), alerts); err == nil && changed {
		a.firing = firing
		receipt.Memo, err = json.Marshal(firing)
	}
	return receipt, err
}

func (a *alertmanager) Refresh(ctx context.Context, active func(rule string) bool) (receipt Receipt, err error) {
	before := len(a.firing)
	maps.DeleteFunc(a.firing, func(_ string, al alert) bool { return !active(al.Labels["alertname"]) })
	if len(a.firing) != before {
		if receipt.Memo, err = json.Marshal(a.firing); err != nil {
			return receipt, err
		}
	}
	for alerts := range slices.Chunk(slices.Collect(maps.Values(a.firing)), maxAlerts) {
		if receipt.Reply, err = a.postAlerts(ctx, "msg_"+rand.Text(), alerts); err != nil {
			break
		}
	}
	return receipt, err
}

func (a *alertmanager) postAlerts(ctx context.Context, id string, alerts []alert) (string, error) {
	body, err := marshal(alerts)
	if err != nil {
		return "", err
	}
	return a.post(ctx, id, body)
}

// newAlert keeps log text out of the labels, because they are the identity.
func newAlert(e *Event) alert {
	e.Cut(16 << 10)
	annotations := map[string]string{"summary": summaryOf(e, 1), "line": e.Line, "path": whereOf(e), "kind": e.Kind, "id": e.ID}
	if e.Count > 0 {
		annotations["count"] = strconv.FormatInt(e.Count, 10)
	}
	return alert{Labels: alertLabels(e), Annotations: annotations, StartsAt: e.Time}
}
