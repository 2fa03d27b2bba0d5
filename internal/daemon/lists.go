package daemon

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/lists/remote"
	"github.com/logkarp/logkarp/internal/rules"
)

// listPatience is how long a start or a reload waits for a list of which there
// is no copy. One that takes longer is put to use when it comes.
const listPatience = 3 * time.Second

// openLists starts to fetch the lists of the first config, and returns that with their entries.
func (d *daemon) openLists(ctx context.Context, cfg *configs.Config, set *rules.Set) (*configs.Config, *rules.Set, error) {
	d.lists = remote.New(remote.Options{StateDir: d.stateDir, Writes: d.stateDir != "", Log: d.log})
	if !remote.HasURLs(cfg.Rules) {
		return cfg, set, nil
	}
	cfg = d.withLists(ctx, cfg)
	set, err := d.compile(ctx, cfg)
	return cfg, set, err
}

// withLists follows the URLs of a config, and returns a copy of it with their entries.
func (d *daemon) withLists(ctx context.Context, cfg *configs.Config) *configs.Config {
	waiting, cancel := context.WithTimeout(ctx, listPatience)
	defer cancel()
	d.lists.Follow(waiting, cfg.Rules)
	filled := *cfg
	var warnings []configs.Problem
	filled.Rules, warnings = d.lists.Fill(cfg.Rules)
	for _, warning := range warnings {
		d.log.Warn(warning.Error())
	}
	return &filled
}

// useFreshLists switches to the config in use with its URLs' latest entries. It
// reads no file again, so a config that is broken on disk holds up no list.
func (d *daemon) useFreshLists(ctx context.Context) {
	switch err := d.switchTo(ctx, d.version().cfg); {
	case err == nil:
		d.logVersion("the latest downloads are in use", d.version())
	case ctx.Err() == nil:
		d.log.Error("a list has changed, but cannot be put to use; the old one goes on", "error", err)
	}
}

// FetchLists gives a config the entries of its URLs, for a command that does not
// stay. Where a list cannot be fetched, the daemon's copy stands in. It reports
// whether every list is there.
func FetchLists(cfg *configs.Config, path string, log *slog.Logger) (complete bool) {
	if !remote.HasURLs(cfg.Rules) {
		return true
	}
	stateDir, _ := configs.StateDir(path) // Without one, there are no copies.
	library := remote.New(remote.Options{StateDir: stateDir, Log: log})
	library.FetchOnce(context.Background(), cfg.Rules)
	var warnings []configs.Problem
	cfg.Rules, warnings = library.Fill(cfg.Rules)
	cfg.Warnings = append(cfg.Warnings, warnings...)
	isMissing := func(info schema.ListInfo) bool { return info.Missing }
	return !slices.ContainsFunc(cfg.Rules, func(r configs.Rule) bool { return slices.ContainsFunc(r.ListInfo, isMissing) })
}

// ListStatus describes one list of one rule.
type ListStatus struct {
	Rule string `json:"rule"`
	// Name is a file's path, or a URL's host.
	Name    string `json:"name"`
	Entries int    `json:"entries"`
	Skipped int    `json:"skipped"`
	Bytes   int64  `json:"bytes"`
	// Changed is when its content last did. Checked is when its server last answered
	// for it, and is zero for a file.
	Changed time.Time `json:"changed,omitzero"`
	Checked time.Time `json:"checked,omitzero"`
	// Stale says that a URL has no copy, or has not been confirmed for twice its refresh.
	Stale         bool      `json:"stale,omitempty"`
	LastError     string    `json:"last_error,omitempty"`
	LastErrorTime time.Time `json:"last_error_time,omitzero"`
}

// Fresh returns when the list was last known to be up to date, or zero if it has never been fetched.
func (l ListStatus) Fresh() time.Time {
	if l.Checked.IsZero() {
		return l.Changed
	}
	return l.Checked
}

func (d *daemon) listStatus() (all []ListStatus) {
	for _, r := range d.version().cfg.Rules {
		for i, info := range r.ListInfo {
			status := ListStatus{Rule: r.Name, Name: info.Name, Entries: len(r.Lists[i]), Skipped: info.Skipped}
			if i < len(r.PatternFiles) {
				status.describeFile(r.PatternFiles[i])
			} else {
				status.describeDownload(d.lists.Health(r.PatternURLs[i-len(r.PatternFiles)]))
				status.Stale = info.Missing || time.Since(status.Checked) > 2*r.Refresh
			}
			// Metrics cannot have the same labels twice.
			if !slices.ContainsFunc(all, func(l ListStatus) bool { return l.Rule == r.Name && l.Name == status.Name }) {
				all = append(all, status)
			}
		}
	}
	return all
}

func (l *ListStatus) describeFile(path string) {
	l.Name = path
	info, err := os.Stat(path)
	if err != nil {
		l.LastError = err.Error()
		return
	}
	l.Bytes = info.Size()
	l.Changed = info.ModTime()
}

func (l *ListStatus) describeDownload(h remote.Health) {
	l.Bytes = h.Size
	l.Changed = h.Changed
	l.Checked = h.Confirmed
	if h.Failure != nil {
		l.LastError = h.Failure.Error()
		l.LastErrorTime = h.FailedAt
	}
}

func (out metricWriter) putList(l ListStatus) {
	labels := []string{"rule", l.Rule, "list", l.Name}
	out.put("list_entries", "Entries of a list that are in use.", float64(l.Entries), labels...)
	out.put("list_bytes", "Size of a list's file or download.", float64(l.Bytes), labels...)
	out.put("list_failing", "1 while the last try to fetch a list has failed, or its file is gone.", oneIf(l.LastError != ""), labels...)
	if fresh := l.Fresh(); !fresh.IsZero() {
		out.put("list_age_seconds", "Time since a list's server last answered for it, or its file was written.", time.Since(fresh).Seconds(), labels...)
	}
}
