package main

import (
	"cmp"
	"errors"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// timeOnCores runs a command on a list of cores, as taskset would, and returns its time.
// The error is nil if the command ran, whatever its status.
func timeOnCores(cmd *exec.Cmd, cores string) (time.Duration, error) {
	var pinned, before unix.CPUSet
	for core := range strings.SplitSeq(cmp.Or(cores, "0"), ",") {
		n, err := strconv.Atoi(core)
		if err != nil {
			return 0, err
		}
		pinned.Set(n)
	}
	// A child inherits the cores of the thread that starts it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := errors.Join(unix.SchedGetaffinity(0, &before), unix.SchedSetaffinity(0, &pinned)); err != nil {
		return 0, err
	}
	began := time.Now()
	err := cmd.Start()
	if err == nil {
		_ = cmd.Wait()
	}
	return time.Since(began), errors.Join(err, unix.SchedSetaffinity(0, &before))
}
