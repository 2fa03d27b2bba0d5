// Package dispatch decides which queues an event goes to, and when.
//
//	event ──► mutes ──► routes ──► quiet hours ──► a sink's queue
//
// All that it remembers goes into the same commit as the events, so a crash
// neither loses a held event nor sends one twice.
package dispatch

import (
	"log/slog"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/deadline"
	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/internal/store"
	"github.com/logkarp/logkarp/sinks/event"
)

const mutesKey = "mutes"

// Options configure a [Dispatcher].
type Options struct {
	Store *store.Store
	// Saved is the state that the store had when it was opened.
	Saved map[string][]byte
	// Pending returns the batch of the next commit.
	Pending func() *store.Batch
	Log     *slog.Logger
}

// A Dispatcher is used by one goroutine.
type Dispatcher struct {
	// Mutes may be changed between two calls.
	Mutes *mute.Table

	opts      Options
	routes    *routes
	quiet     *quietQueues
	queueSize int64
	// encoded is the buffer for an event's JSON.
	encoded []byte
}

// New returns a dispatcher that needs [Dispatcher.Use] before any event.
func New(opts Options) *Dispatcher {
	return &Dispatcher{opts: opts, Mutes: mute.Restore(opts.Saved[mutesKey]), quiet: newQuietQueues(opts)}
}

// Use switches to the sinks of another config.
func (d *Dispatcher) Use(cfg *configs.Config) {
	d.routes = newRoutes(cfg, d.opts.Store.Queues(), d.opts.Log)
	d.queueSize = int64(cfg.MaxQueueSize)
	d.quiet.use(cfg)
	d.Mutes.DropOpenAlerts(func(rule string) bool {
		return slices.ContainsFunc(cfg.Rules, func(r configs.Rule) bool { return r.Name == rule && r.AbsentFor > 0 })
	})
}

// NeedsTime reports whether the time can make a difference to [Dispatcher.Send].
func (d *Dispatcher) NeedsTime() bool { return len(d.quiet.weeks) > 0 || !d.Mutes.Deadline().IsZero() }

// Send queues an event for the sinks that its rule names, or with none for all.
// It returns the event's JSON, which holds until the next call.
func (d *Dispatcher) Send(e *event.Event, named []string, now time.Time) []byte {
	muted := d.Mutes.Hold(e, named, now)
	e.Muted = muted
	d.encoded = e.AppendJSON(d.encoded[:0])
	e.Muted = false // A rule may keep the event for a summary.
	for _, name := range d.routes.resolve(e, named) {
		sink := d.routes.byName[name]
		isFile := sink != nil && sink.Type == configs.TypeFile
		if muted && !isFile {
			continue
		}
		if d.routes.admits(name, len(d.encoded)) {
			d.opts.Pending().Add(d.quiet.queueFor(name, e, now), d.encoded, d.queueSize)
		}
	}
	return d.encoded
}

// Tick ends the mutes and the quiet hours that are over. It passes what a mute
// owes to send, and returns when it is next due, or the zero time.
func (d *Dispatcher) Tick(now time.Time, send func(e *event.Event, sinks []string)) (next time.Time) {
	d.Mutes.Expire(now, send)
	return deadline.Earlier(d.quiet.release(now, false), d.Mutes.Deadline())
}

// ReleaseAll moves some of the events that wait for the end of quiet hours to their
// sinks, for a process whose state ends with it. It returns false if none were left.
func (d *Dispatcher) ReleaseAll(now time.Time) bool {
	before := d.opts.Pending().Size()
	d.quiet.release(now, true)
	return d.opts.Pending().Size() > before
}

// Checkpoint adds what has changed to the pending batch.
func (d *Dispatcher) Checkpoint() {
	if value, changed := d.Mutes.Checkpoint(); changed {
		d.opts.Pending().Put(mutesKey, value)
	}
}
