package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestEveryRecipeOnThePageHasATest(t *testing.T) {
	var printed, tested []string
	for _, block := range printedBlocks("toml") {
		printed = append(printed, block.heading)
	}
	for _, r := range allRecipes() {
		tested = append(tested, r.heading)
	}
	if !slices.Equal(printed, tested) {
		t.Errorf("the page has configs under\n%q\nbut allRecipes has\n%q", printed, tested)
	}
}

func TestTheDefaultConfigWithNoRecipeSendsOnlyBuiltInEvents(t *testing.T) {
	t.Parallel()
	runRecipes(t)
}

func TestEachRecipeAddsItsAlertsToTheDefaultConfigAndNothingElse(t *testing.T) {
	t.Parallel()
	for _, r := range allRecipes() {
		t.Run(r.heading, func(t *testing.T) {
			t.Parallel()
			runRecipes(t, r)
		})
	}
}

func TestAllRecipesTogetherSendWhatEachSendsAlone(t *testing.T) {
	t.Parallel()
	runRecipes(t, allRecipes()...)
}

func TestTheSSHRecipeStillAlertsWhenItCountsOnlyWhatRootWrote(t *testing.T) {
	t.Parallel()
	r := sshRecipe()
	r.prepare = func(in *installation) {
		in.addToRule(r.path(), "ssh-brute-force", quoted(t, "where = '_UID == 0'"))
	}
	runRecipes(t, r)
}

func TestTheServerErrorsRecipeCanWatchOnePartOfTheSite(t *testing.T) {
	t.Parallel()
	r := serverErrorsRecipe()
	r.prepare = func(in *installation) {
		in.replaceLine(r.path(), "where =", quoted(t, `where = 'status >= 500 && route startsWith "/api/"'`))
	}
	r.filed = []string{"server-errors threshold 10", "server-errors summary 2"}
	runRecipes(t, r)
}

func TestTheServerErrorsRecipeByRouteIgnoresErrorsThatAreSpreadOverPages(t *testing.T) {
	t.Parallel()
	r := serverErrorsRecipe()
	r.prepare = func(in *installation) {
		in.addToRule(r.path(), "server-errors", quoted(t, `group_by = ["route"]`))
	}
	r.filed = nil
	runRecipes(t, r)
}

func TestTheThreatListRecipeCanFetchItsList(t *testing.T) {
	t.Parallel()
	publisher := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, threatEntries)
	}))
	t.Cleanup(publisher.Close)
	r := threatListRecipe()
	r.prepare = func(in *installation) {
		setting := quoted(t, `pattern_urls = ["https://…"]`)
		in.replaceLine(r.path(), "pattern_files =", strings.Replace(setting, "https://…", publisher.URL, 1))
	}
	r.finish = nil
	r.filed = []string{"listed-client match 203.0.113.9", "listed-client summary 1 203.0.113.9"}
	runRecipes(t, r)
}

func TestTheSSHRecipeForKeyOnlyHostsCountsInvalidUsers(t *testing.T) {
	t.Parallel()
	in := newInstallation(t)
	r := sshRecipe()
	in.add(r)
	in.replaceLine(r.path(), "patterns =", quoted(t, `patterns = ["Invalid user "]`))
	in.replaceLine(r.path(), "regex =", quoted(t, `regex = '.* from (?P<ip>\S+)'`))
	in.checkIsClean()
	in.startService()

	var messages []string
	for _, user := range []string{"admin", "oracle", "test", "guest", "ubnt"} {
		messages = append(messages,
			"Invalid user "+user+" from 198.51.100.7 port 40022",
			"Connection closed by invalid user "+user+" 198.51.100.7 port 40022 [preauth]")
	}
	in.logSSH(time.Now(), messages...)
	in.until("Slack has the alert", func() bool { return len(in.slack.Requests()) > 0 })
	mustHave(t, in.slackMessages()[0], "threshold reached: 5, ip=198.51.100.7", "Invalid user ubnt")
}

// A job that has stopped writes no stamp, so only the wall clock can end this wait.
func TestTheBackupRecipePagesWhenItsLogStaysEmpty(t *testing.T) {
	t.Parallel()
	in := newInstallation(t)
	r := backupRecipe()
	in.add(r)
	in.replaceLine(r.path(), "absent_for =", `absent_for = "1s"`)
	in.startService()
	in.expect(in.pages, "trigger backup-missing critical")
}
