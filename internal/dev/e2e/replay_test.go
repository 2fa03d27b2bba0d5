package e2e

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// alertsIn returns what matters of each event, sorted.
func alertsIn(events string, paths ...string) (alerts []string) {
	for line := range strings.Lines(events) {
		if !strings.HasSuffix(line, "\n") {
			continue
		}
		var values []string
		for _, value := range gjson.GetMany(line, paths...) {
			values = append(values, value.String())
		}
		alerts = append(alerts, strings.Join(strings.Fields(strings.Join(values, " ")), " "))
	}
	slices.Sort(alerts)
	return alerts
}

func TestRunOnABacklogSendsWhatTheReplayPrintsThroughKills(t *testing.T) {
	t.Parallel()
	var config strings.Builder
	for name, keys := range map[string]string{
		"fail":  "threshold = 3\nwindow = '5m'\ncooldown = '20m'",
		"login": "preceded_by = { rule = 'fail', count = 2, within = '10m' }",
		"start": "not_followed_by = { rule = 'done', within = '10m' }",
		"done":  "absent_for = '1h'",
		"probe": "distinct = 'user'\nthreshold = 3\nwindow = '10m'",
	} {
		fmt.Fprintf(&config, "[[rule]]\nname = '%s'\nregex = '%[1]s (?P<id>\\d) (?P<user>\\d)'\ngroup_by = 'id'\n%s\n", name, keys)
	}
	h := newHost(t, fileSource+"start = 'beginning'\n"+fileSink+config.String())
	random := rand.New(rand.NewPCG(1, 13))
	at := time.Date(2020, 3, 1, 0, 0, 0, 0, time.UTC)
	for range 8 {
		var lines []string
		for range 500 {
			at = at.Add(time.Duration(random.IntN(40)) * time.Second)
			verb := []string{"fail", "fail", "login", "start", "done", "probe"}[random.IntN(6)]
			lines = append(lines, fmt.Sprint(at.Format(time.RFC3339), " ", verb, " ", random.IntN(6), " ", random.IntN(5)), strings.Repeat("x", 400))
		}
		h.log(lines...)
		h.start()
		// The kill falls before, within or after the first commit.
		<-time.After(time.Duration(random.IntN(400)) * time.Millisecond)
		h.Kill()
	}
	h.log(at.Add(24*time.Hour).Format(time.RFC3339) + " the end")

	paths := []string{"rule", "kind", "group.id", "offset", "count", "log_time", "preceded_by.count"}
	replayed, _, _ := scan(t, "--replay", "--json", "--config", h.path("c.toml"))
	if kinds := slices.Compact(alertsIn(replayed, "kind")); len(kinds) != 6 {
		t.Fatalf("the log gives only %v", kinds)
	}
	h.start().expect(func() []string { return alertsIn(testenv.Read(h.path("hits")), paths...) }, alertsIn(replayed, paths...)...)
}

// recipe returns the config under a heading of the recipes, without its sinks.
func recipe(t *testing.T, heading string) string {
	_, rest, found := strings.Cut(testenv.Read("../../../docs/recipes.md"), "## "+heading+"\n")
	if !found {
		t.Fatalf("there is no recipe %q", heading)
	}
	return regexp.MustCompile("(?s)```toml\n(.*?)```").FindStringSubmatch(rest)[1]
}

// The logs were written by nginx, sshd and Python.
func TestTheRecipesGiveTheirAlertsOnRealOutput(t *testing.T) {
	t.Parallel()
	for heading, c := range map[string]struct{ log, want string }{
		"Failed SSH logins to Slack": {"auth.log", "threshold 5 198.51.100.7"},
		"A break-in":                 {"auth.log", "match 198.51.100.7"},
		"A burst of 5xx":             {"access.log", "summary 2; threshold 10"},
		"A job that never ends":      {"jobs.log", "missing 42"},
		"Each Python error once":     {"app.log", "match KeyError: <*> in price; match ZeroDivisionError: division by zero in share; summary 2 KeyError: <*> in price"},
	} {
		withoutBuiltins, _, _ := strings.Cut(recipe(t, heading), "[[rule]]\nname = \"ssh-break-in\"")
		config := testenv.Write(t, t.TempDir()+"/c.toml", withoutBuiltins)
		out, stderr, _ := scan(t, "--replay", "--json", "--config", config, "../../../testdata/recipes/"+c.log)
		if got := strings.Join(alertsIn(out, "kind", "count", "group.ip", "group.job", "group.shape"), "; "); got != c.want || stderr != "" {
			t.Errorf("%s: got %q, want %q\n%s", heading, got, c.want, stderr)
		}
	}
}

func TestTheBuiltinRulesSeeABreakInAndNothingThatAClientWrote(t *testing.T) {
	t.Parallel()
	out, _, _ := scan(t, "--replay", "--json", "../../../testdata/recipes/auth.log", "../../../testdata/recipes/access.log")
	got := slices.DeleteFunc(alertsIn(out, "rule", "group.ip"), func(alert string) bool { return strings.HasPrefix(alert, "ssh-guessing 198.51.100.") })
	if !slices.Equal(got, []string{"ssh-break-in 198.51.100.7"}) {
		t.Errorf("got %q", got)
	}
}

func TestACrashLoopIsOneAlertThatNamesTheErrorAndOneSummary(t *testing.T) {
	t.Parallel()
	var log strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&log, "Traceback (most recent call last):\n  File \"/srv/shop.py\", line 7, in checkout\n    pay(orders[n])\nKeyError: %d\n", i)
	}
	cmd := exec.Command(binary, "run", "-")
	cmd.Stdin = strings.NewReader(log.String())
	p := testenv.Start(t, cmd)
	p.Status(t)
	want := []string{"crash match KeyError: <*> in checkout", "crash summary 9999 KeyError: <*> in checkout"}
	if got := alertsIn(p.Out.String(), "rule", "kind", "count", "group.shape"); !slices.Equal(got, want) {
		t.Errorf("got %.500q", got)
	}
}
