package testenv

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Run runs a program to its successful end, and returns all that it printed.
func Run(t testing.TB, name string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), Program(t, name), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, out)
	}
	return string(out)
}

// A Buffer collects output that is written and read at the same time.
type Buffer struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.String()
}

// A Process runs until it is stopped, or the test ends.
type Process struct {
	Cmd      *exec.Cmd
	Out, Err *Buffer
	Exited   chan struct{}
}

// Start starts cmd, and shows its standard error if the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, Out: new(Buffer), Err: new(Buffer), Exited: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = p.Out
	}
	if cmd.Stderr == nil {
		cmd.Stderr = p.Err
	}
	cmd.WaitDelay = time.Second
	Check(t, cmd.Start())
	go func() {
		defer close(p.Exited)
		_ = cmd.Wait()
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			log := p.Err.String()
			t.Logf("%s said:\n%s", filepath.Base(cmd.Path), log[max(0, len(log)-6000):])
		}
	})
	return p
}

// Kill ends the process with SIGKILL.
func (p *Process) Kill() {
	_ = p.Cmd.Process.Kill()
	<-p.Exited
}

// Status waits for the process to end, and returns its exit status.
func (p *Process) Status(t testing.TB) int {
	t.Helper()
	select {
	case <-p.Exited:
	case <-time.After(Patience):
		t.Fatal("the process does not end")
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM, and expects status 0.
func (p *Process) Stop(t testing.TB) {
	t.Helper()
	Check(t, p.Cmd.Process.Signal(syscall.SIGTERM))
	if status := p.Status(t); status != 0 {
		t.Fatalf("exit status %d after SIGTERM, want 0", status)
	}
}
