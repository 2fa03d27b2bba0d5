package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// daemonLimit bounds each run of a daemon.
const daemonLimit = 3 * time.Minute

// A site is a fresh folder for one run of a daemon, with its hits in "hits".
type site struct {
	ctx  context.Context
	dir  string
	cmd  *exec.Cmd
	hits *os.File
	buf  []byte
	stop func()
}

func (b *bench) newSite() (*site, error) {
	ctx, cancel := context.WithTimeout(context.Background(), daemonLimit)
	s := &site{ctx: ctx, dir: filepath.Join(b.dir, "site"), buf: make([]byte, 1<<20)}
	s.stop = func() {
		if cancel(); s.cmd != nil {
			_ = s.cmd.Wait()
		}
		_, _ = s.hits.Close(), os.RemoveAll(s.dir)
	}
	err := os.Mkdir(s.dir, 0o700)
	if err == nil {
		s.hits, err = os.Create(filepath.Join(s.dir, "hits"))
	}
	return s, err
}

func (s *site) start(r runner) error {
	s.cmd = r.command(s.ctx)
	return s.cmd.Start()
}

// startLogkarp runs a workload on a source, with state and a file sink.
func (b *bench) startLogkarp(s *site, source string, w corpus.Workload, cores string) error {
	flags, err := b.flags(w)
	config := filepath.Join(s.dir, "c.toml")
	text := "state_dir = 'state'\n[[sink]]\nname = 'file'\ntype = 'file'\npath = 'hits'\n[[source]]\nname = 's'\n" + source
	if err := errors.Join(err, os.WriteFile(config, []byte(text), 0o600)); err != nil {
		return err
	}
	return s.start(runner{args: append([]string{b.binary, "run", "--from-start", "--config", config}, flags...), cores: cores})
}

// more returns what has been added to the hits, once there is something.
func (s *site) more(poll time.Duration) ([]byte, error) {
	for ; s.ctx.Err() == nil; time.Sleep(poll) {
		if n, _ := s.hits.Read(s.buf); n > 0 {
			return s.buf[:n], nil
		}
	}
	return nil, errors.New("the hits stop coming")
}

// awaitLines returns once the hits have exactly so many lines.
func (s *site) awaitLines(want int) error {
	for want > 0 {
		data, err := s.more(2 * time.Millisecond)
		if err != nil {
			return err
		}
		want -= bytes.Count(data, []byte("\n"))
	}
	if want < 0 {
		return fmt.Errorf("there are %d hits too many", -want)
	}
	return nil
}

func (s *site) client() daemon.Client { return daemon.Client{StateDir: filepath.Join(s.dir, "state")} }

func (s *site) awaitStatus(done func(*daemon.Status) bool) error {
	for ; s.ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if status, err := s.client().Status(s.ctx); err == nil && done(status) {
			return nil
		}
	}
	return errors.New("the daemon does not get there")
}

// timeSite times a daemon from its start to the last of its hits.
func (b *bench) timeSite(lines int, start func(*site) error) (time.Duration, error) {
	s, err := b.newSite()
	defer s.stop()
	if err == nil {
		err = start(s)
	}
	began := time.Now()
	if err == nil {
		err = s.awaitLines(lines)
	}
	return time.Since(began), err
}

// rsyslog compares daemons that read a file from its start, on one core.
func (b *bench) rsyslog() error {
	header("Workload", "`run` MB/s", "`scan -c`", "Share of scan", "rsyslog", "Against rsyslog")
	peer, missing := exec.LookPath("/usr/sbin/rsyslogd")
	for _, w := range []corpus.Workload{b.Keywords, b.Dense} {
		flags, err := b.flags(w)
		var counted result
		var ours, scans, theirs []time.Duration
		for round := 0; round < b.rounds && err == nil; round++ {
			scans = append(scans, b.once(b.scan(append(flags, b.text)...), &counted))
			if err = agree(counted); err != nil {
				break
			}
			lines, _ := strconv.Atoi(counted.output())
			var took time.Duration
			took, err = b.timeSite(lines, func(s *site) error { return b.startLogkarp(s, "paths = '"+b.text+"'", w, "0") })
			if ours = append(ours, took); missing == nil && err == nil && round < 3 {
				took, err = b.timeSite(lines, func(s *site) error { return b.startRsyslog(s, peer, w) })
				theirs = append(theirs, took)
			}
		}
		if err != nil {
			return err
		}
		against := []string{"not installed", "-"}
		if missing == nil {
			against = []string{rate(b.size, median(theirs)), ratio(median(theirs), median(ours))}
		}
		row(append([]string{w.Name, rate(b.size, median(ours)), rate(b.size, median(scans)), ratio(median(scans), median(ours))}, against...)...)
	}
	return nil
}

func (b *bench) startRsyslog(s *site, program string, w corpus.Workload) error {
	var tests []string
	for _, pattern := range w.Patterns {
		tests = append(tests, fmt.Sprintf("$msg contains_i %q", pattern))
	}
	config := filepath.Join(s.dir, "rsyslog.conf")
	if err := os.WriteFile(config, fmt.Appendf(nil, `global(workDirectory=%q maxMessageSize="64k")
module(load="imfile")
input(type="imfile" file=%q tag="t" ruleset="r")
ruleset(name="r") { if %s then action(type="omfile" file=%q) }
`, s.dir, b.text, strings.Join(tests, " or "), s.hits.Name()), 0o600); err != nil {
		return err
	}
	return s.start(runner{args: []string{program, "-n", "-iNONE", "-f", config}})
}

// idle reads the process's own accounts over twenty quiet seconds.
func (b *bench) idle() error {
	header("Workload", "Files", "Resident", "CPU")
	return errors.Join(b.idleWith(b.Keywords, 1), b.idleWith(b.Keywords, 1000), b.idleWith(b.hashes, 1))
}

func (b *bench) idleWith(w corpus.Workload, files int) error {
	s, err := b.newSite()
	defer s.stop()
	for i := 0; i < files && err == nil; i++ {
		err = os.WriteFile(filepath.Join(s.dir, fmt.Sprintf("app-%d.log", i)), []byte("all is well\n"), 0o600)
	}
	if err == nil {
		err = b.startLogkarp(s, "paths = '*.log'", w, "0,1")
	}
	if err == nil {
		err = s.awaitStatus(func(status *daemon.Status) bool { return status.Sources[0].Records == uint64(files) })
	}
	if err != nil {
		return err
	}
	cpu := func() (total time.Duration) {
		tasks, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", s.cmd.Process.Pid))
		for _, task := range tasks {
			var running time.Duration
			text, _ := os.ReadFile(task)
			_, _ = fmt.Sscan(string(text), &running)
			total += running
		}
		return total
	}
	const quiet = 20 * time.Second
	time.Sleep(5 * time.Second)
	before := cpu()
	time.Sleep(quiet)
	var size, resident int
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", s.cmd.Process.Pid))
	_, _ = fmt.Sscan(string(statm), &size, &resident)
	row(w.Name, fmt.Sprint(files), fmt.Sprintf("%.1f MB", float64(resident*syscall.Getpagesize())/1e6), fmt.Sprintf("%.2f%% of a core", 100*(cpu()-before).Seconds()/quiet.Seconds()))
	return err
}

func percentile(times []time.Duration, p int) time.Duration {
	return slices.Sorted(slices.Values(times))[(len(times)-1)*p/100]
}
