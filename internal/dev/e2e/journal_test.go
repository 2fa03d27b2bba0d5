package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func journalSource(j *testenv.Journal) string {
	return "[[source]]\nname = 'journal'\ntype = 'journal'\ndirectory = '" + j.Dir + "'\n"
}

// fails waits until the first source's status and the log both have a text.
func (h *host) fails(text string) {
	h.Helper()
	h.until("the status says "+text, func() bool { return strings.Contains(h.status().Sources[0].Error, text) })
	h.says(text)
}

func (h *host) recovers() {
	h.Helper()
	h.until("the source has no error", func() bool { return h.status().Sources[0].Error == "" })
}

func TestRulesSeeTheJournalsTagAndFields(t *testing.T) {
	t.Parallel()
	j := &testenv.Journal{Dir: t.TempDir()}
	h := newHost(t, journalSource(j)+fileSink+"[[rule]]\nname = 'ssh'\npatterns = 'Failed password'\nrequire = 'sshd'\n"+
		hitRule+"group_by = 'CONTAINER_NAME'\ncooldown = '1h'\n").start()
	j.Add(t, "SYSLOG_IDENTIFIER=login|MESSAGE=Failed password 1", "SYSLOG_IDENTIFIER=sshd|MESSAGE=Failed password 2",
		"CONTAINER_NAME=a|MESSAGE=hit 1", "CONTAINER_NAME=a|MESSAGE=hit 2", "CONTAINER_NAME=b|MESSAGE=hit 3")
	h.expect(h.filed, "Failed password 2", "hit 1", "hit 3")
}

func TestAContainersLineIsJoinedAndAlertsOnceThroughKills(t *testing.T) {
	t.Parallel()
	j := &testenv.Journal{Dir: t.TempDir()}
	h := newHost(t, journalSource(j)+fileSink+hitRule+"[[rule]]\nname = 'pay'\npatterns = 'payment declined'\n").start()
	const part = "CONTAINER_ID=a|CONTAINER_PARTIAL_MESSAGE=true|MESSAGE="
	j.Add(t, part+"hit: pay", "MESSAGE=hit 0")
	h.until("something is filed", func() bool { return len(h.filed()) > 0 })
	h.Kill()
	h.start().expect(h.filed, "hit 0", "hit: pay")
	h.Kill()
	j.Add(t, part+"ment dec", "CONTAINER_ID=a|MESSAGE=lined", "MESSAGE=hit 1")
	h.start().expect(h.filed, "hit 0", "hit: pay", "hit: payment declined", "hit 1")
}

func TestAWarningOfARunningJournalctlReachesTheLogAndStatus(t *testing.T) {
	t.Parallel()
	j := &testenv.Journal{Dir: t.TempDir()}
	wrapper := testenv.Write(t, filepath.Join(t.TempDir(), "journalctl"),
		"#!/bin/sh\necho 'Hint: You are currently not seeing messages from other users.' >&2\nexec "+testenv.Program(t, "journalctl")+` "$@"`)
	testenv.Check(t, os.Chmod(wrapper, 0o755))
	h := newHost(t, journalSource(j)+hitRule+fileSink)
	h.env = []string{"PATH=" + filepath.Dir(wrapper)}
	h.start().fails("not seeing messages from other users")
	j.Add(t, "MESSAGE=hit")
	h.expect(h.filed, "hit")
}
