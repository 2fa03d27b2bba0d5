package daemon

import (
	"context"
	"time"

	"github.com/logkarp/logkarp/systemd"
)

const statusEvery = 5 * time.Second

// supervise keeps systemd informed. The watchdog is fed only while the
// pipeline, the file reader and the committer all respond. They do so while a
// sink is dead or the disk is full, where a restart would not help.
func (d *daemon) supervise(ctx context.Context) {
	if !systemd.Supervised() {
		return
	}
	watchdog, every := systemd.WatchdogTimeout(), statusEvery
	if watchdog > 0 {
		every = min(every, watchdog/2)
	}
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for shown := ""; ; {
		asking, cancel := context.WithTimeout(ctx, every)
		status, err := d.status(asking)
		if cancel(); err == nil {
			if watchdog > 0 && !d.committer.stuck(watchdog) {
				systemd.Alive()
			}
			// A reload sets a status of its own, which is then replaced too.
			if line := status.summary(); line+status.Reload.Time.String() != shown {
				shown = line + status.Reload.Time.String()
				systemd.Status(line)
			}
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
