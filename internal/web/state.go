package web

import (
	"context"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/internal/mute"
)

// A Daemon is what the page shows the state of, and sets mutes in.
type Daemon interface {
	State(ctx context.Context) (State, error)
	Mute(ctx context.Context, m mute.Mute) error
	// Unmute lifts the mute with exactly this rule and group, which is never nil.
	// It returns how many it has lifted.
	Unmute(ctx context.Context, rule string, group map[string]string) (int, error)
}

// State says how the daemon is doing. None of its texts may hold a secret.
type State struct {
	// Paused is why reading is paused, and HeartbeatError why the last heartbeat has
	// failed. Both are empty if all is well.
	Paused         string
	HeartbeatError string
	ReloadRefused  bool
	// Unrecorded counts the events that the history could not take.
	Unrecorded            int64
	Sources, Lists, Sinks []Part
	Mutes                 []mute.Mute
}

// A Part is a source, a list or a sink.
type Part struct {
	Name, Type string
	// Facts are short phrases, such as "3 waiting".
	Facts []string
	// Failure is why it does not work. Doubt is a lesser trouble. Both may be empty.
	Failure, Doubt string
	// FailingSince is zero if it is not known. Fresh is when a list was last up to date.
	FailingSince, Fresh time.Time
}

// Count adds a number to the facts, with the word that fits it.
func (p *Part) Count(n uint64, one, many string) {
	p.Facts = append(p.Facts, counted(int64(n), one, many))
}

func counted(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return humanize.Comma(n) + " " + many
}

// A stateView is the state, or the reason why it is not known.
type stateView struct {
	State
	Error string
	// HistoryError is set in an update for which the history could not be read.
	HistoryError string
}

// daemonPatience bounds each wait for the daemon. The history is shown without it.
const daemonPatience = 3 * time.Second

func (s *server) state(ctx context.Context) stateView {
	ctx, cancel := context.WithTimeout(ctx, daemonPatience)
	defer cancel()
	state, err := s.opts.Daemon.State(ctx)
	if err != nil {
		return stateView{Error: err.Error()}
	}
	return stateView{State: state}
}

// Failing returns the names of the parts that do not work.
func (s stateView) Failing() []string {
	var names []string
	for _, part := range slices.Concat(s.Sources, s.Lists, s.Sinks) {
		if part.Failure != "" {
			names = append(names, part.Name)
		}
	}
	return names
}

// HasDoubts reports whether there is any lesser trouble.
func (s stateView) HasDoubts() bool {
	hasDoubt := func(p Part) bool { return p.Doubt != "" }
	return s.ReloadRefused || s.Unrecorded > 0 || s.HeartbeatError != "" || slices.ContainsFunc(slices.Concat(s.Sources, s.Lists, s.Sinks), hasDoubt)
}
