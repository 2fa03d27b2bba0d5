// Command demo shows the page on made-up logs, until it is interrupted. It runs in
// the root of the repository, and keeps all that it writes in a temporary folder.
//
// It gives the daemon a history of one day, then the sample log, and then a new
// line every few seconds.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/history"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	binary     = "bin/logkarp"
	configPath = "testdata/demo/logkarp.toml"
	scenesPath = "testdata/demo/scenes.txt"
	samplePath = "testdata/sample.log"
	sceneEvery = 8 * time.Second
)

type demo struct {
	dir, stateDir, logPath string
	scenes                 scenes
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	scenes, err := readScenes(scenesPath)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "logkarp-demo-")
	if err != nil {
		return err
	}
	d := &demo{dir: dir, stateDir: filepath.Join(dir, "state"), logPath: filepath.Join(dir, "syslog"), scenes: scenes}
	err = d.writeHistory(ctx)
	if err == nil {
		err = d.serve(ctx)
	}
	return errors.Join(err, os.RemoveAll(dir))
}

func (d *demo) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, binary, append(args, "--config", configPath, "--log-level", "warn")...)
	cmd.Env = append(os.Environ(), "DEMO="+d.dir)
	cmd.Stderr = os.Stderr
	return cmd
}

// writeHistory scans a day's log, and stores its events as if they had been made on time.
func (d *demo) writeHistory(ctx context.Context) error {
	if err := errors.Join(os.Mkdir(d.stateDir, 0o700), os.WriteFile(d.logPath, d.scenes.day(time.Now()), 0o600)); err != nil {
		return err
	}
	events, err := d.command(ctx, "scan", "--json", d.logPath).Output()
	if err != nil {
		return fmt.Errorf("scanning the day's log: %w", err)
	}
	limits := history.Limits{MaxAge: configs.DefaultHistory, MaxSize: int64(configs.DefaultHistorySize)}
	writer := history.NewWriter(d.stateDir, limits, slog.Default())
	defer writer.Close(ctx)
	batch := writer.NewBatch()
	for line := range bytes.Lines(events) {
		var e event.Event
		if err := json.Unmarshal(line, &e); err != nil {
			return err
		}
		e.Time = e.LogTime
		e.Source = "syslog"
		e.Path = "/var/log/syslog"
		batch.Add(e.AppendJSON(nil))
	}
	writer.Write(batch)
	return nil
}

// serve runs the daemon on the sample, and feeds it until ctx ends.
func (d *demo) serve(ctx context.Context) error {
	sample, err := os.ReadFile(samplePath)
	if err != nil {
		return err
	}
	if err := os.WriteFile(d.logPath, sample, 0o600); err != nil {
		return err
	}
	feeding, stopFeeding := context.WithCancel(ctx)
	fed := make(chan error, 1)
	go func() { fed <- d.feed(feeding) }()
	err = d.command(ctx, "run", "--from-start", "--state-dir", d.stateDir).Run()
	stopFeeding()
	if ctx.Err() != nil {
		err = nil // This is how a demo ends.
	}
	return errors.Join(err, <-fed)
}

func (d *demo) feed(ctx context.Context) error {
	log, err := os.OpenFile(d.logPath, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	defer log.Close()
	for wait(ctx, 100*time.Millisecond) {
		if address, err := (daemon.Client{StateDir: d.stateDir}).WebAddress(ctx); err == nil {
			fmt.Printf("\nOpen %s\nCtrl-C ends the demo.\n", address)
			break
		}
	}
	for err == nil && wait(ctx, sceneEvery) {
		_, err = log.WriteString(d.scenes.play(time.Now()))
	}
	return err
}

// wait returns false if ctx ends first.
func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
