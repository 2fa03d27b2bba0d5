package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// memoryCap is in bytes of private memory, for each process.
const memoryCap = 6 << 30

// A runner is a command to measure.
type runner struct {
	args []string
	env  []string
	// cores is a list for taskset. If it is empty, the command gets one core.
	cores string
	// discards sends its output to /dev/null, so that no reader competes with it.
	discards bool
}

// A result is the median of a command's runs.
type result struct {
	time time.Duration
	// peak is the most resident memory, in MB.
	peak int
	// outputs holds what each run printed.
	outputs []string
	// failure says why there is no figure.
	failure string
}

func (r result) output() string { return r.outputs[0] }

func (r runner) environment() []string {
	return slices.Concat(os.Environ(), []string{"LC_ALL=C"}, r.env)
}

// command pins a runner, and caps its memory. A context that ends kills it.
func (r runner) command(ctx context.Context, wrapper ...string) *exec.Cmd {
	args := slices.Concat([]string{"-c", cmp.Or(r.cores, "0"), "prlimit", fmt.Sprint("--data=", memoryCap)}, wrapper, r.args)
	cmd := exec.CommandContext(ctx, "taskset", args...)
	cmd.Env = r.environment()
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

// compare runs the runners in turn, round after round. A first round is not timed:
// it takes the memory, under the caps. A runner that fails is not run again.
func (b *bench) compare(runners ...runner) []result {
	results := make([]result, len(runners))
	for i, r := range runners {
		b.takePeak(r, &results[i])
	}
	times := make([][]time.Duration, len(runners))
	for range b.rounds {
		for i, r := range runners {
			if results[i].failure == "" {
				times[i] = append(times[i], b.once(r, &results[i]))
			}
		}
	}
	for i := range results {
		if results[i].failure == "" {
			results[i].time = median(times[i])
		}
	}
	return results
}

// takePeak runs a command under the caps, and adds its memory or its failure to a result.
func (b *bench) takePeak(r runner, into *result) {
	if _, err := exec.LookPath(r.args[0]); err != nil {
		into.failure = "not installed"
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), b.limit)
	defer cancel()
	// The kernel's own figure for a child includes what its parent had resident.
	var wrapper []string
	report := filepath.Join(b.dir, "peak")
	if path, err := exec.LookPath("time"); err == nil {
		wrapper = []string{path, "--quiet", "--format=%M", "--output=" + report}
	}
	cmd := r.command(ctx, wrapper...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	_ = cmd.Run()
	into.failure = b.failureOf(ctx, cmd, stderr.String())
	peak, _ := os.ReadFile(report)
	kilobytes, _ := strconv.Atoi(strings.TrimSpace(string(peak)))
	into.peak = kilobytes * 1024 / 1e6
}

// once runs a command one time, adds its outcome to a result, and returns its time.
// No wrapper runs before it, because one would add as much as a small file takes.
func (b *bench) once(r runner, into *result) time.Duration {
	ctx, cancel := context.WithTimeout(context.Background(), b.limit)
	defer cancel()
	cmd := exec.CommandContext(ctx, r.args[0], r.args[1:]...)
	cmd.Env = r.environment()
	var stdout, stderr bytes.Buffer
	if !r.discards {
		cmd.Stdout = &stdout
	}
	cmd.Stderr = &stderr
	took, err := timeOnCores(cmd, r.cores)
	if err != nil {
		into.failure = err.Error()
		return 0
	}
	into.failure = b.failureOf(ctx, cmd, stderr.String())
	into.outputs = append(into.outputs, strings.TrimSpace(stdout.String()))
	return took
}

// failureOf says why a command that has ended gives no figure, or nothing.
func (b *bench) failureOf(ctx context.Context, cmd *exec.Cmd, stderr string) string {
	switch status := cmd.ProcessState.ExitCode(); {
	case ctx.Err() != nil:
		return fmt.Sprint("over ", b.limit)
	case status != 0 && status != 1: // Status 1 only means that nothing was found.
		reason, _, _ := strings.Cut(strings.TrimSpace(stderr), "\n")
		return fmt.Sprintf("fails: %.50s", cmp.Or(reason, cmd.ProcessState.String()))
	default:
		return ""
	}
}

// agree returns an error if one of logkarp's own runs failed, or if their
// outputs differ.
func agree(results ...result) error {
	for _, r := range results {
		if r.failure != "" {
			return fmt.Errorf("a run has no result: %s", r.failure)
		}
		for _, output := range r.outputs {
			if output != results[0].output() {
				return fmt.Errorf("the counts differ: %s and %s", results[0].output(), output)
			}
		}
	}
	return nil
}

func (b *bench) scan(args ...string) runner {
	return runner{args: append([]string{b.binary, "scan", "-c"}, args...)}
}
