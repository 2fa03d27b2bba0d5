package command

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

// A rig is a sink whose program runs in a folder of its own.
type rig struct {
	*testing.T
	sink *commandSink
}

func newRig(t *testing.T, command ...string) rig {
	cfg := configs.Sink{Name: "run", Type: configs.TypeCommand, Command: command, Timeout: time.Minute}
	made := sinktest.Open(t, New, cfg).(*commandSink)
	made.folder = t.TempDir()
	return rig{T: t, sink: made}
}

func shell(t *testing.T, script string, args ...string) rig {
	return newRig(t, append([]string{"sh", "-c", script, "sh"}, args...)...)
}

func (r rig) path(name string) string { return filepath.Join(r.sink.folder, name) }
func (r rig) read(name string) string { return testenv.Read(r.path(name)) }

func (r rig) send(line string) error {
	receipt, err := r.sink.Send(r.Context(), sinktest.Encode(sinktest.Event(line)))
	if receipt.Count != 1 {
		r.Errorf("the receipt is %+v", receipt)
	}
	return err
}

func wantFailure(t *testing.T, err error, kind sink.FailureKind, text string) {
	t.Helper()
	failure, ok := errors.AsType[*sink.Failure](err)
	if !ok || failure.Kind != kind || !strings.Contains(failure.Message, text) || len(failure.Message) > 5000 {
		t.Errorf("got %#.300v, want a failure of kind %d with %q", err, kind, text)
	}
}

// largeLine is more than a pipe holds.
func largeLine() string { return strings.Repeat("x", 4<<20) }

func TestTheProgramGetsItsArgumentsAndOneLineOfJSON(t *testing.T) {
	const line = "a b\n'c' $(d) *"
	r := shell(t, `printf '[%s]' "$@" > args; cat > input`, "{{.Line}}", "", "--rule={{.Rule}}")
	testenv.Check(t, r.send(line))
	if got := r.read("args"); got != "["+line+"][][--rule=ssh-guessing]" {
		t.Errorf("the arguments are %q", got)
	}
	if got := r.read("input"); got != string(sinktest.Event(line).AppendJSON(nil))+"\n" {
		t.Errorf("the input is %q", got)
	}
}

func TestAnEventThatMakesNoSoundArgumentRunsNothing(t *testing.T) {
	r := shell(t, "echo > ran", "{{.Line}}")
	for line, want := range map[string]string{"-rf": "option", "": "empty", "a\x00": "NUL", largeLine(): "too long"} {
		wantFailure(t, r.send(line), sink.Refused, want)
	}
	if r.read("ran") != "" {
		t.Error("the program has run")
	}
}

func TestTheExitStatusDecidesWhatBecomesOfTheEvent(t *testing.T) {
	for _, c := range []struct {
		script string
		kind   sink.FailureKind
		want   string
	}{
		{"echo busy >&2; exit 75", sink.Transient, "sh ended with exit status 75: busy"},
		{`echo out; printf 'a\nb\033[2J\377' >&2; exit 3`, sink.Refused, `exit status 3: a\nb\x1b[2J\xff`},
		{"kill -KILL $$", sink.Refused, "signal: killed"},
		{"exec >&2; echo first; seq 200000; echo last; exit 1", sink.Refused, `status 1: first\n1\n`},
		{"exec >&2; seq 200000; echo last; exit 1", sink.Refused, `200000\nlast`},
	} {
		wantFailure(t, shell(t, c.script).send("hit"), c.kind, c.want)
	}
}

func TestAProgramThatCannotStartIsTriedUntilItCan(t *testing.T) {
	program := filepath.Join(t.TempDir(), "program")
	r := newRig(t, program)
	wantFailure(t, r.send("hit"), sink.Transient, "no such file")
	testenv.Write(t, program, "exit 0\n")
	wantFailure(t, r.send("hit"), sink.Transient, "permission denied")
	testenv.Check(t, os.Chmod(program, 0o755))
	wantFailure(t, r.send("hit"), sink.Transient, "start with #!")
	testenv.Write(t, program, "#!/bin/sh\n")
	testenv.Check(t, r.send(largeLine()))
}

func TestTheProgramInheritsNoSecretAndNoDescriptor(t *testing.T) {
	for _, name := range []string{"TOKEN", "CREDENTIALS_DIRECTORY", "NOTIFY_SOCKET"} {
		t.Setenv(name, "hush")
	}
	// Unlike os.Open, this leaves it open on exec, as an inherited one is.
	fd, err := syscall.Open(testenv.Write(t, filepath.Join(t.TempDir(), "hush"), ""), syscall.O_RDONLY, 0)
	testenv.Check(t, err)
	defer os.NewFile(uintptr(fd), "hush").Close()
	r := shell(t, "{ env; ls -l /dev/fd/; } > seen")
	testenv.Check(t, r.send("hit"))
	if seen := r.read("seen"); strings.Contains(seen, "hush") || !strings.Contains(seen, "PATH=") {
		t.Errorf("the program has seen:\n%s", seen)
	}
}

func TestAChildInTheBackgroundHoldsNothingUpAndLivesOn(t *testing.T) {
	r := shell(t, "mkfifo go; exec 3<&0; { read x < go; echo late >&2; echo alive > child; } &")
	testenv.Check(t, r.send(largeLine()))
	testenv.Write(t, r.path("go"), "\n")
	testenv.Eventually(t, "the child has gone on", func() bool { return r.read("child") == "alive\n" })
}

func TestATimeoutIsRetried(t *testing.T) {
	r := newRig(t, "sleep", "600")
	r.sink.timeout = time.Millisecond
	wantFailure(t, r.send(largeLine()), sink.Transient, "sleep timed out after 1ms")
}

func TestAStopEndsEveryChild(t *testing.T) {
	testenv.Program(t, "setsid")
	// All are deaf to SIGTERM. One has a session of its own, and one a group and no parent.
	r := shell(t, `
		child='trap "" TERM; echo $$ >> pids; exec sleep 600'
		sh -c "$child" &
		setsid sh -c "$child" &
		(timeout 600 sh -c "$child" &)
		wait`)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	sent := make(chan error)
	go func() {
		_, err := r.sink.Send(ctx, sinktest.Encode(sinktest.Event("hit")))
		sent <- err
	}()
	testenv.Eventually(t, "the children have started", func() bool { return strings.Count(r.read("pids"), "\n") == 3 })
	stop()
	if err := <-sent; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	for text := range strings.FieldsSeq(r.read("pids")) {
		pid, err := strconv.Atoi(text)
		testenv.Check(t, err)
		testenv.Eventually(t, "child "+text+" has ended", func() bool {
			_, live := liveProcesses()[pid]
			return !live
		})
	}
}
