package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// idle reads the process's own accounts over twenty quiet seconds.
func (b *bench) idle() error {
	header("Workload", "Files", "Resident", "CPU")
	return errors.Join(b.idleWith(b.Keywords, 1), b.idleWith(b.Keywords, 1000), b.idleWith(b.hashes, 1))
}

func (b *bench) idleWith(w corpus.Workload, files int) error {
	s, err := b.newDaemonRun()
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
