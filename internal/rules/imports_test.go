package rules

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestTheRulesLinkNoSourceSinkOrNetworkCode(t *testing.T) {
	const module = "github.com/logkarp/logkarp/"
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	testenv.Check(t, err)
	if !strings.Contains(string(out), module+"matcher\n") {
		t.Fatalf("go list names no matcher:\n%s", out)
	}
	for path := range strings.FieldsSeq(string(out)) {
		switch {
		case path == "net", path == "net/http", path == module+"configs", path == module+"sinks", path == module+"watcher",
			strings.Contains(path, "nats-io"), strings.Contains(path, "fsnotify"):
			t.Errorf("the rules depend on %s", path)
		}
	}
}
