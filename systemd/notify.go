// Package systemd speaks the notify protocol. Its folder also holds the unit
// and the other files that go into a package.
//
// Without a service manager, everything here does nothing.
package systemd

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/coreos/go-systemd/v22/journal"
)

// Supervised reports whether a service manager listens for notifications.
func Supervised() bool { return os.Getenv("NOTIFY_SOCKET") != "" }

// notify ignores a failure, because a manager that misses a message acts on its timeouts.
func notify(lines ...string) { _, _ = daemon.SdNotify(false, strings.Join(lines, "\n")) }

// Ready says that a start or a reload is over, whatever its outcome.
func Ready(status string) { notify(daemon.SdNotifyReady, statusLine(status)) }

// Reloading says that a reload has begun.
func Reloading() { notify(daemon.SdNotifyReloading, daemon.SdNotifyMonotonicUsec()) }

// Stopping says that the process is on its way out.
func Stopping() { notify(daemon.SdNotifyStopping) }

// Status sets the line that systemctl status shows.
func Status(status string) { notify(statusLine(status)) }

func statusLine(status string) string {
	return fmt.Sprint("STATUS=", strings.ReplaceAll(status, "\n", " "))
}

// Alive feeds the watchdog.
func Alive() { notify(daemon.SdNotifyWatchdog) }

// WatchdogTimeout returns how long the manager waits for Alive, or 0.
func WatchdogTimeout() time.Duration {
	timeout, _ := daemon.SdWatchdogEnabled(false)
	return timeout
}

// StderrIsJournal reports whether lines on standard error go to the journal,
// where a prefix such as "<4>" sets their level.
func StderrIsJournal() bool {
	is, _ := journal.StderrIsJournalStream()
	return is
}
