package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// latency times each line from its write to the file sink. All lines are hits.
func (b *bench) latency() error {
	syncs, err := b.syncTimes()
	if err != nil {
		return err
	}
	millis := func(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }
	header("At 10,000 hits a second", "Median", "p99", "Worst")
	row("one fsync of this disk", millis(median(syncs)), millis(percentile(syncs, 99)), millis(percentile(syncs, 100)))
	for _, c := range []struct {
		what   string
		w      corpus.Workload
		reload bool
	}{{"keywords", b.Keywords, false}, {"hashes, while they are reloaded over and over", b.hashes, true}} {
		times, reloads, err := b.delays(c.w, c.reload)
		if err != nil {
			return err
		}
		if c.reload {
			c.what += fmt.Sprintf(" (%d times)", reloads)
		}
		row(c.what, millis(median(times)), millis(percentile(times, 99)), millis(percentile(times, 100)))
	}
	return nil
}

func (b *bench) syncTimes() (times []time.Duration, err error) {
	f, err := os.Create(filepath.Join(b.dir, "sync"))
	for i := 0; i < 500 && err == nil; i++ {
		_, err = f.Write(make([]byte, 4096))
		began := time.Now()
		err = errors.Join(err, f.Sync())
		times = append(times, time.Since(began))
	}
	return times, errors.Join(err, f.Close())
}

// delays writes hits at a steady pace, and returns how long each took to arrive.
func (b *bench) delays(w corpus.Workload, reload bool) (times []time.Duration, reloads int, err error) {
	const lines, gap = 50_000, 100 * time.Microsecond
	s, err := b.newDaemonRun()
	defer s.stop()
	if err != nil {
		return nil, 0, err
	}
	log, err := os.Create(filepath.Join(s.dir, "a.log"))
	if err != nil {
		return nil, 0, err
	}
	defer log.Close()
	startErr := b.startLogkarp(s, "paths = 'a.log'", w, "0,1")
	statusErr := s.awaitStatus(func(*daemon.Status) bool { return true })
	if err := errors.Join(startErr, statusErr); err != nil {
		return nil, 0, err
	}
	began := time.Now()
	written := make(chan struct{})
	reloaded := make(chan int)
	go func() {
		defer close(written)
		for i := range lines {
			time.Sleep(time.Until(began.Add(time.Duration(i) * gap)))
			_, _ = fmt.Fprintf(log, "%s at=%d;\n", w.Patterns[0], time.Since(began)) // A failure shows as missing hits.
		}
	}()
	go func() {
		n := 0
		for reload && time.Since(began) < lines*gap && s.client().Reload(s.ctx) == nil {
			n++
		}
		reloaded <- n
	}()
	times, err = s.readDelays(lines, began)
	<-written
	return times, <-reloaded, err
}

// readDelays waits for so many hits, and returns how long after its stamp each came.
func (s *daemonRun) readDelays(lines int, began time.Time) ([]time.Duration, error) {
	var times []time.Duration
	var rest []byte
	for len(times) < lines {
		data, err := s.nextHits(200 * time.Microsecond)
		if err != nil {
			return times, err
		}
		now := time.Since(began)
		rest = append(rest, data...)
		whole := bytes.LastIndexByte(rest, '\n') + 1
		for event := range bytes.Lines(rest[:whole]) {
			_, stamp, _ := bytes.Cut(event, []byte(" at="))
			stamp, _, _ = bytes.Cut(stamp, []byte(";"))
			at, _ := strconv.ParseInt(string(stamp), 10, 64)
			times = append(times, now-time.Duration(at))
		}
		rest = rest[whole:]
	}
	return times, nil
}
