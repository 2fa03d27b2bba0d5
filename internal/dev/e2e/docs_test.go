package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func manual(t *testing.T) map[string]string {
	paths, err := filepath.Glob("../../../docs/*.md")
	testenv.Check(t, err)
	pages := map[string]string{}
	for _, path := range append(paths, "../../../README.md") {
		pages[path] = testenv.Read(path)
	}
	return pages
}

// checkExample runs check on a config from the manual, after supplying what it
// takes for granted: a rule, its list and its secrets.
func (h *host) checkExample(config string) (string, int) {
	if !strings.Contains(config, "[[rule]]") {
		config += hitRule
	}
	testenv.Write(h, h.path("c.toml"), config)
	testenv.Write(h, h.path("bad-ips.txt"), "203.0.113.9\n")
	for _, reference := range regexp.MustCompile(`\$\{(?:file:)?(\w+)\}`).FindAllStringSubmatch(config, -1) {
		name, value := reference[1], "https://127.0.0.1:1/x" // check fetches lists, and nothing listens here.
		if strings.Contains(config, "routing_key = \""+reference[0]) {
			value = strings.Repeat("0", 32)
		}
		h.env = append(h.env, name+"="+value)
		testenv.Write(h, h.path(name), value+"\n")
	}
	return h.ctl("check")
}

func TestEveryConfigInTheDocsPassesCheck(t *testing.T) {
	t.Parallel()
	blocks := 0
	for path, page := range manual(t) {
		for _, block := range regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(page, -1) {
			blocks++
			if out, status := newHost(t, "").checkExample(block[1]); status != 0 {
				t.Errorf("%s:\n%s\n%s", path, block[1], out)
			}
		}
	}
	if blocks < 10 {
		t.Errorf("found only %d configs", blocks)
	}
	for _, shipped := range []string{"logkarp.toml", "example.toml"} {
		mustHave(t, testenv.Run(t, binary, "check", "--config", "../../../configs/"+shipped), "is ok")
	}
}

func TestEveryKeyIsDocumentedOnItsPage(t *testing.T) {
	pages := manual(t)
	for table, names := range map[reflect.Type][]string{
		reflect.TypeFor[configs.Config](): {"configuration"}, reflect.TypeFor[configs.HTTP](): {"configuration"},
		reflect.TypeFor[configs.Source](): {"sources", "fleet"}, reflect.TypeFor[configs.Rule](): {"rules"},
		reflect.TypeFor[configs.Sink](): {"sinks", "fleet"},
	} {
		text := pages["../../../docs/"+names[0]+".md"] + pages["../../../docs/"+names[len(names)-1]+".md"]
		for _, field := range reflect.VisibleFields(table) {
			if key := field.Tag.Get("toml"); key != "" && !strings.Contains(text, "`"+key+"`") {
				t.Errorf("the key %s of %s is not in %v", key, table.Name(), names)
			}
		}
	}
}

func TestEveryLinkInTheDocsLeadsSomewhere(t *testing.T) {
	for path, page := range manual(t) {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(#[^)]+)?\)`).FindAllStringSubmatch(page, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			headings := strings.NewReplacer(" ", "-", ":", "", "'", "").Replace(strings.ToLower(testenv.Read(target)))
			if _, err := os.Stat(target); err != nil || link[2] != "" && !strings.Contains(headings, "#-"+link[2][1:]+"\n") {
				t.Errorf("%s: %s leads nowhere", path, link[0])
			}
		}
	}
}

func TestTheExampleConfigPrintsTheFiveEventsThatItPromises(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(binary, "run", "--config", "../../../configs/example.toml", "--from-start", "--state-dir", t.TempDir())
	p := testenv.Start(t, cmd)
	testenv.Eventually(t, "five events are printed", func() bool { return strings.Count(p.Out.String(), "\n") >= 5 })
	p.Stop(t)

	var rules []string
	for line := range strings.Lines(p.Out.String()) {
		rules = append(rules, strings.Fields(line)[2])
	}
	mustEqual(t, "standard output", rules, []string{"ssh-guessing", "disk-full", "crash", "known-bad-address", "out-of-memory"})
}
