package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/internal/nameglob"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks/event"
)

// setMute returns when the mute is stored.
func (d *daemon) setMute(ctx context.Context, m mute.Mute) error {
	var names []string
	for _, r := range d.version().cfg.Rules {
		names = append(names, r.Name)
	}
	if err := m.Check(names, time.Now()); err != nil {
		return err
	}
	if err := checkGroup(m, d.version().set); err != nil {
		return err
	}
	var refusal error
	err := d.editMutes(ctx, func(table *mute.Table) { refusal = table.Set(m) })
	if err == nil && refusal == nil {
		d.log.Info("muted", "scope", m.Scope(), "until", m.Until.Round(time.Second), "reason", m.Reason)
	}
	return errors.Join(err, refusal)
}

// checkGroup refuses a mute that could never cover an event, because of a name in its group.
func checkGroup(m mute.Mute, set *rules.Set) error {
	for name := range m.Group {
		isPossible := m.Rule == event.TroubleRule || slices.Contains([]string{"host", "source", "path"}, name)
		for i, r := range set.Rules() {
			isPossible = isPossible || nameglob.Matches(m.Rule, r.Name) && set.MayHaveField(i, name)
		}
		if !isPossible {
			return fmt.Errorf("no event of %q has a field %q, so nothing would be muted; a group of the rule's regex can supply it", m.Rule, name)
		}
	}
	return nil
}

// unmute ends the mutes that a glob matches, and returns their number. With a group
// that is not nil, it ends only the one with exactly this rule and group.
func (d *daemon) unmute(ctx context.Context, rule string, group map[string]string) (lifted int, err error) {
	err = d.editMutes(ctx, func(table *mute.Table) { lifted = table.Lift(rule, group, time.Now()) })
	if lifted > 0 {
		d.log.Info("unmuted", "scope", (&mute.Mute{Rule: rule, Group: group}).Scope())
	}
	return lifted, err
}

// editMutes returns when a change to the mutes is stored.
func (d *daemon) editMutes(ctx context.Context, edit func(*mute.Table)) error {
	p := d.pipeline
	stored := make(chan struct{})
	err := p.do(ctx, func() {
		edit(p.dispatcher.Mutes)
		p.pending.OnStored(func() { close(stored) })
		p.commitBy(time.Now())
	})
	if err != nil {
		return err
	}
	select {
	case <-stored:
		return nil
	case <-ctx.Done():
		return errors.New("the change applies, but has not been stored yet")
	}
}

// An unmuteRequest is what the control socket takes for unmute.
type unmuteRequest struct {
	Rule  string            `json:"rule"`
	Group map[string]string `json:"group"`
}

func (d *daemon) serveMute(w http.ResponseWriter, r *http.Request) {
	var m mute.Mute
	err := json.NewDecoder(r.Body).Decode(&m)
	if err == nil {
		err = d.setMute(r.Context(), m)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
	}
}

func (d *daemon) serveUnmute(w http.ResponseWriter, r *http.Request) {
	var request unmuteRequest
	lifted := 0
	err := json.NewDecoder(r.Body).Decode(&request)
	if err == nil {
		lifted, err = d.unmute(r.Context(), request.Rule, request.Group)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
		return
	}
	_ = json.NewEncoder(w).Encode(lifted) // An error means that the caller has gone.
}

// Mute returns when the daemon has stored a mute, or with its [Refusal].
func (c Client) Mute(ctx context.Context, m mute.Mute) error {
	ctx, cancel := context.WithTimeout(ctx, 2*statusTimeout)
	defer cancel()
	request, _ := json.Marshal(m) // Plain values cannot fail.
	_, err := c.send(ctx, http.MethodPost, "/mute", request)
	return err
}

// Unmute ends the mutes that a glob matches, or the one with a group that is not nil. It returns their number.
func (c Client) Unmute(ctx context.Context, rule string, group map[string]string) (lifted int, err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*statusTimeout)
	defer cancel()
	request, _ := json.Marshal(unmuteRequest{Rule: rule, Group: group}) // Plain values cannot fail.
	body, err := c.send(ctx, http.MethodPost, "/unmute", request)
	if err != nil {
		return 0, err
	}
	err = json.Unmarshal(body, &lifted)
	return lifted, err
}
