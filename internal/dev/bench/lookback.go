package main

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/corpus"
	"github.com/logkarp/logkarp/internal/lookback"
)

const lookbackConfig = `state_dir = 'state'
[[source]]
name = 's'
paths = 'a.log'
[[rule]]
name = 'listed'
patterns = 'timed-hit'
pattern_files = 'list'
lookback = '30000d'
[[sink]]
name = 'file'
type = 'file'
path = 'hits'
`

// lookback times live hits from their write to the file sink, while searches of
// the past follow one another. Each is for 10,000 new hashes.
func (b *bench) lookback() error {
	archive := filepath.Join(b.dir, "text.gz")
	if err := compress(b.text, archive); err != nil {
		return err
	}
	millis := func(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }
	header("At 10,000 hits a second, while searching", "Cores", "Search, MB/s", "Median", "p99", "Worst")
	for _, past := range []struct{ what, path, name string }{{"a plain rotation", b.text, "a.log.1"}, {"a gzip archive", archive, "a.log.1.gz"}} {
		for _, cores := range []string{"0", "0,1"} {
			times, each, err := b.delaysDuringSearches(past.path, past.name, cores)
			if err != nil {
				return err
			}
			row(past.what, fmt.Sprint(1+strings.Count(cores, ",")), rate(b.size, each),
				millis(median(times)), millis(percentile(times, 99)), millis(percentile(times, 100)))
		}
	}
	return nil
}

func compress(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.Create(to)
	if err != nil {
		return err
	}
	packed := gzip.NewWriter(out)
	_, err = io.Copy(packed, in)
	return errors.Join(err, packed.Close(), out.Sync(), out.Close())
}

// delaysDuringSearches returns how long each hit took to arrive, and the median time of a search.
func (b *bench) delaysDuringSearches(past, name, cores string) (times []time.Duration, each time.Duration, err error) {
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
	config := filepath.Join(s.dir, "c.toml")
	err = errors.Join(os.Link(past, filepath.Join(s.dir, name)), os.WriteFile(config, []byte(lookbackConfig), 0o600), s.writeList(0))
	if err == nil {
		err = s.start(runner{args: []string{b.binary, "run", "--config", config}, cores: cores})
	}
	if err == nil {
		err = s.awaitStatus(func(*daemon.Status) bool { return true })
	}
	if err != nil {
		return nil, 0, err
	}

	began := time.Now()
	written := make(chan struct{})
	go func() {
		defer close(written)
		for i := range lines {
			time.Sleep(time.Until(began.Add(time.Duration(i) * gap)))
			_, _ = fmt.Fprintf(log, "timed-hit at=%d;\n", time.Since(began)) // A failure shows as missing hits.
		}
	}()
	var searches []time.Duration
	searched := make(chan error)
	go func() {
		var err error
		searches, err = s.searchUntil(began.Add(lines * gap))
		searched <- err
	}()
	times, err = s.readDelays(lines, began)
	<-written
	if err := errors.Join(err, <-searched); err != nil {
		return nil, 0, err
	}
	return times, median(searches), nil
}

// searchUntil starts one search after another, and returns how long each took.
func (s *daemonRun) searchUntil(end time.Time) (times []time.Duration, err error) {
	for round := 1; time.Now().Before(end); round++ {
		if err := errors.Join(s.writeList(round), s.client().Reload(s.ctx)); err != nil {
			return nil, err
		}
		began := time.Now()
		var last lookback.Outcome
		err := s.awaitStatus(func(status *daemon.Status) bool {
			last = status.Lookbacks[0].Last
			return status.Lookbacks[0].Searches == uint64(round)
		})
		if err != nil {
			return nil, err
		}
		if last.Files == 0 || last.ErrorCount > 0 {
			return nil, fmt.Errorf("the past was not searched: %+v", last)
		}
		times = append(times, time.Since(began))
	}
	return times, nil
}

// writeList replaces the list with hashes that no other round has, and the text has not.
func (s *daemonRun) writeList(round int) error {
	list := corpus.Hashes(10_000)
	for i, hash := range list.Patterns {
		list.Patterns[i] = fmt.Sprintf("%s%08x", hash[8:], round)
	}
	path := filepath.Join(s.dir, "list")
	return errors.Join(os.WriteFile(path+".new", list.List(), 0o600), os.Rename(path+".new", path))
}
