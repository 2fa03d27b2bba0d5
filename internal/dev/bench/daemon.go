package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// daemonLimit bounds each run of a daemon.
const daemonLimit = 3 * time.Minute

// A daemonRun is a fresh folder for one run of a daemon, with its hits in "hits".
type daemonRun struct {
	ctx  context.Context
	dir  string
	cmd  *exec.Cmd
	hits *os.File
	buf  []byte
	stop func()
	// topKeys are added to the top of the config.
	topKeys string
}

func (b *bench) newDaemonRun() (*daemonRun, error) {
	ctx, cancel := context.WithTimeout(context.Background(), daemonLimit)
	s := &daemonRun{ctx: ctx, dir: filepath.Join(b.dir, "daemon"), buf: make([]byte, 1<<20)}
	s.stop = func() {
		cancel()
		if s.cmd != nil {
			_ = s.cmd.Wait()
		}
		_ = s.hits.Close()
		_ = os.RemoveAll(s.dir)
	}
	err := os.Mkdir(s.dir, 0o700)
	if err == nil {
		s.hits, err = os.Create(filepath.Join(s.dir, "hits"))
	}
	return s, err
}

func (s *daemonRun) start(r runner) error {
	s.cmd = r.command(s.ctx)
	return s.cmd.Start()
}

// startLogkarp runs a workload on a source, with state and a file sink.
func (b *bench) startLogkarp(s *daemonRun, source string, w corpus.Workload, cores string) error {
	flags, err := b.flags(w)
	if err != nil {
		return err
	}
	return b.startWithConfig(s, source, flags, cores)
}

// startWithConfig is startLogkarp for rules that follow the source's lines, or that flags give.
func (b *bench) startWithConfig(s *daemonRun, source string, flags []string, cores string) error {
	config := filepath.Join(s.dir, "c.toml")
	text := s.topKeys + "state_dir = 'state'\n[[sink]]\nname = 'file'\ntype = 'file'\npath = 'hits'\n[[source]]\nname = 's'\n" + source
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		return err
	}
	return s.start(runner{args: append([]string{b.binary, "run", "--from-start", "--config", config}, flags...), cores: cores})
}

// nextHits returns what has been added to the hits, once there is something.
func (s *daemonRun) nextHits(poll time.Duration) ([]byte, error) {
	for ; s.ctx.Err() == nil; time.Sleep(poll) {
		if n, _ := s.hits.Read(s.buf); n > 0 {
			return s.buf[:n], nil
		}
	}
	return nil, errors.New("the hits stop coming")
}

// awaitLines returns once the hits have exactly so many lines.
func (s *daemonRun) awaitLines(want int) error {
	for want > 0 {
		data, err := s.nextHits(2 * time.Millisecond)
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

func (s *daemonRun) client() daemon.Client {
	return daemon.Client{StateDir: filepath.Join(s.dir, "state")}
}

func (s *daemonRun) awaitStatus(done func(*daemon.Status) bool) error {
	for ; s.ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if status, err := s.client().Status(s.ctx); err == nil && done(status) {
			return nil
		}
	}
	return errors.New("the daemon does not get there")
}

// timeDaemon times a daemon from its start to the last of its hits.
func (b *bench) timeDaemon(lines int, start func(*daemonRun) error) (time.Duration, error) {
	s, err := b.newDaemonRun()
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
