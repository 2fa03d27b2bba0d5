package daemon

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/internal/web"
)

// A pageDaemon is the daemon as the page sees it.
type pageDaemon struct{ d *daemon }

func (p pageDaemon) Mute(ctx context.Context, m mute.Mute) error { return p.d.setMute(ctx, m) }

func (p pageDaemon) Unmute(ctx context.Context, rule string, group map[string]string) (int, error) {
	return p.d.unmute(ctx, rule, group)
}

func (p pageDaemon) State(ctx context.Context) (web.State, error) {
	status, err := p.d.status(ctx)
	if err != nil {
		return web.State{}, err
	}
	// Why a reload was refused is left out of the state, since that may quote the config.
	state := web.State{
		Paused: status.Paused, ReloadRefused: status.Reload.Error != "", HeartbeatError: status.HeartbeatError,
		Unrecorded: int64(status.History.Dropped), Mutes: status.Mutes,
	}
	for _, source := range status.Sources {
		state.Sources = append(state.Sources, source.part())
	}
	for _, list := range status.Lists {
		state.Lists = append(state.Lists, list.part())
	}
	for _, sink := range status.Sinks {
		state.Sinks = append(state.Sinks, sink.part())
	}
	return state, nil
}

func (s SourceStatus) part() web.Part {
	part := web.Part{Name: s.Name, Type: s.Type, Failure: s.Error}
	part.Count(s.Records, "record", "records")
	if s.Lag > 0 {
		part.Facts = append(part.Facts, humanize.IBytes(uint64(s.Lag))+" behind")
	}
	if s.Gaps > 0 {
		part.Count(s.Gaps, "gap", "gaps")
	}
	unreadable := slices.IndexFunc(s.Files, func(f FileStatus) bool { return f.Unreadable })
	switch {
	case unreadable >= 0 && part.Failure == "":
		part.Failure = s.Files[unreadable].Path + " cannot be read"
	case s.Type == configs.TypeFile && len(s.Files) == 0:
		part.Doubt = "no file matches"
	case s.Misfits:
		part.Doubt = "some records do not fit its format"
	}
	return part
}

func (l ListStatus) part() web.Part {
	part := web.Part{Name: l.Name, Type: "for " + l.Rule, Failure: l.LastError, Fresh: l.Fresh()}
	part.Count(uint64(l.Entries), "entry", "entries")
	return part
}

func (s SinkStatus) part() web.Part {
	part := web.Part{Name: s.Name, Type: s.Type, FailingSince: s.FailingSince}
	part.Count(s.Delivered, "delivered", "delivered")
	if s.Queued > 0 {
		part.Count(s.Queued, "waiting", "waiting")
	}
	if s.Held > 0 {
		part.Count(s.Held, "held for quiet hours", "held for quiet hours")
	}
	if !s.FailingSince.IsZero() {
		part.Failure = s.LastError
	}
	switch {
	case s.Type == removedType:
		part.Doubt = "it is no longer in the config"
	case s.Rejected > 0 || s.Dropped > 0:
		part.Doubt = fmt.Sprintf("%d rejected and %d dropped since the start", s.Rejected, s.Dropped)
	}
	return part
}
