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
	watchdog := systemd.WatchdogTimeout()
	every := statusEvery
	if watchdog > 0 {
		every = min(every, watchdog/2)
	}
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	var shownLine string
	var shownReload time.Time
	for {
		asking, cancel := context.WithTimeout(ctx, every)
		status, err := d.status(asking)
		cancel()
		if err == nil {
			if watchdog > 0 && !d.committer.Stuck(watchdog) {
				systemd.Alive()
			}
			// A reload sets a status of its own, which is then replaced too.
			line := status.summary()
			if line != shownLine || !status.Reload.Time.Equal(shownReload) {
				shownLine = line
				shownReload = status.Reload.Time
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
