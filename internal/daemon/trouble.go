package daemon

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/internal/trouble"
)

const (
	troubleKey   = "trouble"
	troubleEvery = time.Second
	// blipTime is how long a sink may fail, or reading be paused, before anyone is told.
	blipTime = 5 * time.Second
	// gapTime is how long a source must have no further gap for it to have recovered.
	gapTime = 30 * time.Second
	// maxReason bounds what a trouble event quotes of an error.
	maxReason = 1000
)

// watchItself tells the sinks of notify about the daemon's own trouble, until ctx ends.
func (d *daemon) watchItself(ctx context.Context, watch *trouble.Watch) {
	ticker := time.NewTicker(troubleEvery)
	defer ticker.Stop()
	finder := causeFinder{gaps: map[string]uint64{}, lastGap: map[string]time.Time{}}
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		notify := d.version().cfg.Notify
		if len(notify) == 0 && !watch.HasOpen() {
			finder.hasLookedAway = true
			continue
		}
		status, err := d.status(ctx)
		if err != nil {
			continue
		}
		now := time.Now()
		if notices := watch.Update(finder.causesIn(status, now), notify, now); len(notices) > 0 {
			checkpoint := watch.Checkpoint()
			_ = d.pipeline.do(ctx, func() { d.pipeline.tell(notices, checkpoint) }) // After a stop, the next start tells them.
		}
	}
}

// tell queues notices, and stores with them that they have been given.
func (p *pipeline) tell(notices []trouble.Notice, checkpoint []byte) {
	for _, n := range notices {
		p.set.RedactAgain(n.Event) // An error may quote a receiver, and that a log.
		p.engine.SendNew(n.Event, n.Sinks)
	}
	p.pending.Put(troubleKey, checkpoint)
	p.commitBy(time.Now())
}

// A causeFinder reads the causes of trouble out of one status after another.
type causeFinder struct {
	// gaps has each source's count so far, and lastGap says when that last rose.
	gaps    map[string]uint64
	lastGap map[string]time.Time
	// hasLookedAway says that statuses were left out, so a count may have risen long ago.
	hasLookedAway bool
}

func (f *causeFinder) causesIn(s *Status, now time.Time) (causes []trouble.Cause) {
	add := func(c trouble.Cause, present bool) {
		if present {
			c.Message = plaintext.Prefix(c.Message, maxReason)
			causes = append(causes, c)
		}
	}
	for _, source := range s.Sources {
		add(f.gapOf(source, now))
		add(unreadableSource(source))
	}
	f.hasLookedAway = false
	for _, sink := range s.Sinks {
		add(failingSink(sink))
	}
	for _, list := range s.Lists {
		add(staleList(list))
	}
	add(trouble.Cause{Kind: "paused", Patience: blipTime, Message: "Reading is paused: " + s.Paused, Recovery: "Reading has resumed."}, s.Paused != "")
	add(trouble.Cause{
		Kind:     "reload",
		Message:  "A new config is refused, and the old one goes on: " + strings.ReplaceAll(s.Reload.Error, "\n", "; "),
		Recovery: "The config is accepted again.",
	}, s.Reload.Error != "")
	return causes
}

func (f *causeFinder) gapOf(s SourceStatus, now time.Time) (trouble.Cause, bool) {
	if s.Gaps > f.gaps[s.Name] && !f.hasLookedAway {
		f.lastGap[s.Name] = now
	}
	f.gaps[s.Name] = s.Gaps
	return trouble.Cause{
		Kind: "gap", Name: s.Name,
		Message:  fmt.Sprintf("Source %q has a gap: some records were lost before they could be read. The daemon's log says which.", s.Name),
		Recovery: fmt.Sprintf("Source %q has had no further gap.", s.Name),
	}, now.Sub(f.lastGap[s.Name]) < gapTime
}

func unreadableSource(s SourceStatus) (trouble.Cause, bool) {
	reason := s.Error
	if i := slices.IndexFunc(s.Files, func(file FileStatus) bool { return file.Unreadable }); i >= 0 {
		reason = cmp.Or(reason, s.Files[i].Path)
	}
	return trouble.Cause{
		Kind: "source", Name: s.Name, Patience: troubleEvery,
		Message:  fmt.Sprintf("Source %q cannot be read: %s", s.Name, reason),
		Recovery: fmt.Sprintf("Source %q is being read again.", s.Name),
	}, reason != ""
}

func failingSink(s SinkStatus) (trouble.Cause, bool) {
	isFailing := !s.FailingSince.IsZero()
	isUntried := s.Queued > 0 && s.Delivered == 0 && s.Type != removedType // So it is after a start.
	return trouble.Cause{
		Kind: "sink", Name: s.Name, Patience: blipTime, Unconfirmed: !isFailing, Spare: s.Name,
		Message:  fmt.Sprintf("Sink %q is failing: %s", s.Name, s.LastError),
		Recovery: fmt.Sprintf("Sink %q is no longer failing.", s.Name),
	}, isFailing || isUntried
}

func staleList(l ListStatus) (trouble.Cause, bool) {
	return trouble.Cause{
		Kind: "list", Name: l.Name, Patience: troubleEvery, Unconfirmed: l.LastError == "",
		Message:  fmt.Sprintf("The list from %s is stale: %s", l.Name, l.LastError),
		Recovery: fmt.Sprintf("The list from %s is fresh again.", l.Name),
	}, l.Stale
}
