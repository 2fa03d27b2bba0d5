package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/duration"
	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/internal/mute"
)

// serveForm returns the handler of a form. act says in a sentence what it has done.
// The script asks for that sentence. A browser without it is sent back to its page.
func (s *server) serveForm(act func(context.Context, url.Values) (string, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), daemonPatience)
		defer cancel()
		done, err := act(ctx, r.PostForm) // The guard has parsed it.
		switch {
		case ctx.Err() != nil && err != nil:
			s.fail(w, r, http.StatusServiceUnavailable, "logkarp does not answer.")
		case err != nil:
			s.fail(w, r, http.StatusBadRequest, "That was not done: "+err.Error())
		case wantsText(r):
			w.Header().Set("Content-Type", "text/plain; charset=utf-8")
			_, _ = io.WriteString(w, visible(done)) // An error means that the caller has gone.
		default:
			redirectBack(w, r.PostForm.Get("back"))
		}
	}
}

// redirectBack leads only to the list or to an event, whatever the form says.
func redirectBack(w http.ResponseWriter, back string) {
	if id, ok := strings.CutPrefix(back, "event/"); ok {
		redirect(w, eventPath(id), nil)
		return
	}
	_, rawQuery, _ := strings.Cut(back, "?")
	query, _ := url.ParseQuery(rawQuery) // What it cannot read is left out.
	redirect(w, "", query)
}

func (s *server) setMute(ctx context.Context, form url.Values) (string, error) {
	length, err := duration.Parse(form.Get("duration"))
	if err != nil || length <= 0 {
		return "", fmt.Errorf(`%q is not a duration like "90m" or "7d"`, form.Get("duration"))
	}
	rule := strings.TrimSpace(form.Get("rule"))
	if rule == "" {
		return "", errors.New("name a rule, or * for all")
	}
	group, err := groupOf(form)
	if err != nil {
		return "", err
	}
	m := mute.Mute{Rule: rule, Group: group, Until: time.Now().Add(length), Reason: strings.TrimSpace(form.Get("reason"))}
	if err := s.opts.Daemon.Mute(ctx, m); err != nil {
		return "", err
	}
	return fmt.Sprintf("Muted %s for %s.", describeMute(rule, group), form.Get("duration")), nil
}

func (s *server) liftMute(ctx context.Context, form url.Values) (string, error) {
	group, err := groupOf(form)
	if err != nil {
		return "", err
	}
	name := describeMute(form.Get("rule"), group)
	lifted, err := s.opts.Daemon.Unmute(ctx, form.Get("rule"), group)
	if err != nil {
		return "", err
	}
	if lifted == 0 {
		return "The mute of " + name + " has ended already.", nil
	}
	return "Lifted the mute of " + name + ".", nil
}

// groupOf reads the field "group", which [encodeGroup] has written, and the field
// "only", in which a person has typed NAME=VALUE.
func groupOf(form url.Values) (map[string]string, error) {
	values, err := url.ParseQuery(form.Get("group"))
	if err != nil {
		return nil, fmt.Errorf("the group cannot be read: %w", err)
	}
	if typed := strings.TrimSpace(form.Get("only")); typed != "" {
		name, value, ok := strings.Cut(typed, "=")
		if !ok || name == "" {
			return nil, fmt.Errorf("%q is not like ip=192.0.2.1", typed)
		}
		values.Set(strings.TrimSpace(name), strings.TrimSpace(value))
	}
	group := map[string]string{}
	for name := range values {
		group[name] = values.Get(name)
	}
	return group, nil
}

// encodeGroup keeps each byte of a group through a form, which would change line ends.
func encodeGroup(group map[string]string) string {
	values := url.Values{}
	for name, value := range group {
		values.Set(name, value)
	}
	return values.Encode()
}

func describeGroup(group map[string]string) string {
	const maxValueSize = 80
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(group)) {
		pairs = append(pairs, name+"="+gist.Shorten(group[name], maxValueSize))
	}
	return visible(strings.Join(pairs, ", "))
}

func describeMute(rule string, group map[string]string) string {
	if len(group) == 0 {
		return visible(rule)
	}
	return visible(rule) + " (" + describeGroup(group) + ")"
}
