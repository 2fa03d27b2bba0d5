package command

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"
)

const (
	// timeoutGrace is the time between SIGTERM and SIGKILL after a timeout.
	timeoutGrace = time.Second
	// stopGrace is that time when the daemon stops, which has little to spare.
	stopGrace = 250 * time.Millisecond
	// endPoll is how often the processes are looked at during a grace.
	endPoll = 25 * time.Millisecond
)

// A process is a program that has started.
type process struct {
	cmd *exec.Cmd
	// exited is closed once waitErr has the result of Wait.
	exited      chan struct{}
	waitErr     error
	errorOutput *errorOutput
}

// start starts the program, whose standard output is the null device.
func (s *commandSink) start(args []string, input []byte) (*process, error) {
	stdin, err := s.pipes.feed(input)
	if err != nil {
		return nil, err
	}
	defer stdin.Close()
	output := newErrorOutput()
	stderr, err := s.pipes.collect(output)
	if err != nil {
		return nil, err
	}
	defer stderr.Close()

	cmd := exec.Command(s.program, args...)
	cmd.Dir = s.folder
	cmd.Env = environment()
	// As these are files, Wait does not wait for a child that keeps them open.
	cmd.Stdin = stdin
	cmd.Stderr = stderr
	// A session of its own marks its children, and keeps it from the daemon's terminal.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	withholdDescriptors()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &process{cmd: cmd, exited: make(chan struct{}), errorOutput: output}
	go func() {
		p.waitErr = cmd.Wait()
		close(p.exited)
	}()
	return p, nil
}

// environment returns all the variables that a program gets.
func environment() []string {
	// A later entry takes the place of an earlier one.
	env := []string{"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
	for _, name := range []string{"PATH", "HOME", "LANG", "TZ"} {
		if value := os.Getenv(name); value != "" {
			env = append(env, name+"="+value)
		}
	}
	return env
}

// withholdDescriptors keeps from programs the descriptors that the daemon has
// inherited. Those that Go opens are closed on exec in any case.
func withholdDescriptors() {
	entries, _ := os.ReadDir("/dev/fd") // Without it, there is no telling which are open.
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
}

// end sends SIGTERM to the program and its children, and SIGKILL to those that
// outlast the grace.
func (p *process) end(grace time.Duration) {
	family := newFamily(p.cmd.Process.Pid)
	family.signal(syscall.SIGTERM)
	deadline := time.Now().Add(grace)
	for family.isAlive() && time.Now().Before(deadline) {
		time.Sleep(endPoll)
	}
	family.signal(syscall.SIGKILL)
	select {
	case <-p.exited:
	case <-time.After(grace):
		// It has become another user, or hangs in the kernel. It is reaped whenever it ends.
	}
}
