package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// binary has the race detector if the tests do. plainBinary is built as a
// release is, without that and without cgo, and is for tests about memory.
var binary, plainBinary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "logkarp-e2e-")
	if err == nil {
		err = os.Chmod(dir, 0o755)
	}
	binary, plainBinary = filepath.Join(dir, "logkarp"), filepath.Join(dir, "logkarp")
	build := func(cgo string, flags ...string) {
		if err == nil {
			cmd := exec.Command("go", append(append([]string{"build"}, flags...), "../../../cmd/logkarp")...)
			cmd.Env = append(os.Environ(), "CGO_ENABLED="+cgo)
			cmd.Stderr = os.Stderr
			err = cmd.Run()
		}
	}
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		plainBinary = filepath.Join(dir, "plain", "logkarp")
		build("1", "-race", "-o", binary)
	}
	build("0", "-o", plainBinary)
	status := 1
	if err == nil {
		_ = os.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0")
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	_ = os.RemoveAll(dir)
	os.Exit(status)
}

// A host is a folder with a config, and the daemon that runs it.
type host struct {
	*testing.T
	*testenv.Process
	dir     string
	wrapper []string // the command that runs the daemon's arguments
	env     []string
}

// Pieces of configs.
const (
	fileSource = "[[source]]\nname = 'app'\npaths = 'logs/*.log'\n"
	hitRule    = "[[rule]]\nname = 'hit'\npatterns = 'hit'\n"
	fileSink   = "[[sink]]\nname = 'file'\ntype = 'file'\npath = 'hits'\n"
)

func hookSink(url string) string {
	return "[[sink]]\nname = 'hook'\ntype = 'webhook'\nurl = '" + url + "'\n"
}

func newHost(t *testing.T, config string) *host {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	testenv.Check(t, err)
	h := &host{T: t, dir: dir, wrapper: []string{binary}}
	testenv.Check(t, os.Mkdir(h.path("logs"), 0o755))
	h.configure(config)
	return h
}

func (h *host) path(name string) string { return filepath.Join(h.dir, name) }

// configure replaces the config by rename.
func (h *host) configure(config string) {
	testenv.Check(h, os.Rename(testenv.Write(h, h.path("new"), "state_dir = 'state'\n"+config), h.path("c.toml")))
}

func (h *host) start(flags ...string) *host {
	h.Helper()
	args := slices.Concat(h.wrapper, []string{"run", "--config", h.path("c.toml")}, flags)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), h.env...)
	h.Process = testenv.Start(h.T, cmd)
	h.says("started")
	return h
}

// ctl runs a command with the host's config, and returns its output and status.
func (h *host) ctl(args ...string) (string, int) {
	cmd := exec.Command(binary, append(args, "--config", h.path("c.toml"))...)
	cmd.Env = append(os.Environ(), h.env...)
	out, _ := cmd.CombinedOutput()
	return string(out), cmd.ProcessState.ExitCode()
}

func (h *host) reload(config string) {
	h.Helper()
	h.configure(config)
	if out, status := h.ctl("reload"); status != 0 {
		h.Fatalf("reload: %s", out)
	}
}

func (h *host) status() *daemon.Status {
	h.Helper()
	status, err := daemon.Client{StateDir: h.path("state")}.Status(h.Context())
	testenv.Check(h, err)
	return status
}

func (h *host) sink(name string) daemon.SinkStatus {
	h.Helper()
	all := h.status().Sinks
	return all[slices.IndexFunc(all, func(s daemon.SinkStatus) bool { return s.Name == name })]
}

func (h *host) until(what string, done func() bool) {
	h.Helper()
	testenv.Eventually(h, what, func() bool {
		h.Helper()
		select {
		case <-h.Exited:
			if !done() {
				h.Fatalf("the daemon has ended, with %v, before %s", h.Cmd.ProcessState, what)
			}
		default:
		}
		return done()
	})
}

func (h *host) says(text string) {
	h.Helper()
	h.until("it says "+text, func() bool { return strings.Contains(h.Err.String(), text) })
}

func (h *host) log(lines ...string) {
	testenv.Append(h, h.path("logs/a.log"), strings.Join(lines, "\n")+"\n")
}

// numbered returns lines that hit.
func numbered(from, to int) (lines []string) {
	for i := from; i < to; i++ {
		lines = append(lines, fmt.Sprint("hit ", i))
	}
	return lines
}

// fieldOf returns one field of each complete line of JSON.
func fieldOf(name, events string) (values []string) {
	for line := range strings.Lines(events) {
		if strings.HasSuffix(line, "\n") {
			values = append(values, gjson.Get(line, name).String())
		}
	}
	return values
}

func (h *host) filed() []string { return fieldOf("line", testenv.Read(h.path("hits"))) }

// taken returns one field of each event that a json webhook has accepted.
func taken(r *testenv.Receiver, name string) (values []string) {
	for _, request := range r.Requests() {
		if request.Status == http.StatusOK {
			for _, value := range gjson.Get(request.Body, "events.#."+name).Array() {
				values = append(values, value.String())
			}
		}
	}
	return values
}

func posted(r *testenv.Receiver) func() []string { return func() []string { return taken(r, "line") } }

// expect waits until there are as many lines as wanted, and compares them.
func (h *host) expect(lines func() []string, want ...string) {
	h.Helper()
	h.until(fmt.Sprintf("%.100s has come", fmt.Sprint(len(want), want)), func() bool { return len(lines()) >= len(want) })
	if got := lines(); !slices.Equal(got, want) {
		h.Fatalf("got %d lines, want %d:\n%.600s\n%.600s", len(got), len(want), fmt.Sprintf("%q", got), fmt.Sprintf("%q", want))
	}
}

func get(t *testing.T, url string) (int, string) {
	t.Helper()
	response, err := http.Get(url)
	testenv.Check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.Check(t, err)
	return response.StatusCode, string(body)
}

func mustHave(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}
