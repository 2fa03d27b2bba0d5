package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// A daemon is the process under test.
type daemon struct {
	plan
	url     string
	cmd     *exec.Cmd
	reloads int
	// edits counts the changes to the sources that were made while it was down.
	edits int
}

func (d *daemon) config() string { return filepath.Join(d.dir, "logkarp.toml") }

// sources returns one of many ways to write down the same set of logs.
func (d *daemon) sources() string {
	ways := [][]string{
		{`paths = "logs/w{?,??}.log"`},
		{`paths = "logs/w[3-9].log"`, `paths = ["logs/w?.log", "logs/w1[01].log"]`},
		{`paths = "logs/w{?,??}.log"` + "\nexclude = 'w[0-4].log'", `paths = "logs/w[0-4].log"`},
	}
	if d.seed%2 == 1 { // The globs match rotations too.
		ways = [][]string{{`paths = "logs/**/w*"`}, {`paths = "logs/w[3-9].log"`, `paths = "logs/**"`}}
	}
	var text strings.Builder
	for i, keys := range ways[d.edits%len(ways)] {
		fmt.Fprintf(&text, "[[source]]\nname = 'logs-%d-%d'\nrotated_paths = 'kept/*'\n%s\n", d.reloads, i, keys)
	}
	return text.String()
}

// writeConfig changes the rule, the sources' names and the webhook each time. Its
// unless keeps the rule from firing on half a line.
func (d *daemon) writeConfig() error {
	text := fmt.Sprintf(`state_dir = "state"
max_queue_size = "256MiB"
%[3]s[[rule]]
name = "soak"
patterns = [" hit ", "unused %[1]d"]
unless = "never"
[[sink]]
name = "file"
type = "file"
path = "out/hits"
[[sink]]
name = "hook"
type = "webhook"
url = "%[2]s/%[1]d"
timeout = "300ms"
`, d.reloads, d.url, d.sources())
	if err := os.WriteFile(d.config()+".new", []byte(text), 0o600); err != nil {
		return err
	}
	return os.Rename(d.config()+".new", d.config())
}

func (d *daemon) start() error {
	if d.cmd == nil {
		if err := d.writeConfig(); err != nil {
			return err
		}
	}
	log, err := os.OpenFile(filepath.Join(d.dir, "stderr"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	d.cmd = exec.Command(d.binary, "run", "--log-level=debug", "--config", d.config())
	d.cmd.Stderr = log
	return d.cmd.Start()
}

// kill returns an error if the process had ended by itself.
func (d *daemon) kill() error {
	if d.cmd.ProcessState != nil {
		return nil
	}
	_ = d.cmd.Process.Kill()
	_ = d.cmd.Wait()
	if status, ok := d.cmd.ProcessState.Sys().(syscall.WaitStatus); !ok || status.Signal() != syscall.SIGKILL {
		return fmt.Errorf("the daemon ended by itself: %v", d.cmd.ProcessState)
	}
	return nil
}

// torture kills the daemon at random moments, and lets the writers advance
// both while it runs and while it is down.
func (d *daemon) torture(ctx context.Context, lines int, allowed *atomic.Int64) error {
	random := rand.New(rand.NewPCG(d.seed, 99))
	pause := func(most int) { time.Sleep(time.Duration(random.IntN(most)) * time.Millisecond) }
	slice := int64(lines / (2*d.kills + 1))
	for kill := 0; kill < d.kills && ctx.Err() == nil; kill++ {
		allowed.Add(slice)
		pause(300)
		if random.IntN(2) == 0 {
			d.reloads++
			if err := d.writeConfig(); err != nil {
				return err
			}
			// It may not be up yet. Then the changed file does the job.
			_ = exec.CommandContext(ctx, d.binary, "reload", "--config", d.config()).Run()
			pause(300)
		}
		// The file sink is rotated too, on either side of the kill.
		rotateSink := func() {
			if hits := filepath.Join(d.dir, "out", "hits"); random.IntN(6) == 0 {
				_ = os.Rename(hits, fmt.Sprintf("%s.%020d", hits, time.Now().UnixNano())) // There may be no file yet.
			}
		}
		rotateSink()
		pause(20)
		if err := d.kill(); err != nil {
			return err
		}
		allowed.Add(slice)
		rotateSink()
		if random.IntN(3) == 0 {
			d.edits++
			if err := d.writeConfig(); err != nil {
				return err
			}
		}
		pause(150)
		if err := d.start(); err != nil {
			return err
		}
	}
	return ctx.Err()
}

type sourceStatus struct{ Lag int64 }

type status struct {
	Sources []sourceStatus
	Sinks   []struct{ Queued int64 }
}

func (d *daemon) await(ctx context.Context, done func(status) bool) error {
	for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		var s status
		out, err := exec.CommandContext(ctx, d.binary, "status", "--json", "--config", d.config()).Output()
		if err == nil && json.Unmarshal(out, &s) == nil && done(s) {
			return nil
		}
	}
	return fmt.Errorf("waiting for the daemon: %w", ctx.Err())
}

// drain waits until all lines have arrived, or nothing has happened for long.
func (d *daemon) drain(ctx context.Context, r *receiver) error {
	busy := time.Now()
	err := d.await(ctx, func(s status) bool {
		lagging := slices.ContainsFunc(s.Sources, func(source sourceStatus) bool { return source.Lag > 0 })
		if lagging || s.Sinks[0].Queued+s.Sinks[1].Queued > 0 {
			busy = time.Now()
			return false
		}
		quiet := time.Since(busy)
		return quiet > 10*time.Second || quiet > time.Second && r.complete()
	})
	return errors.Join(err, d.kill())
}
