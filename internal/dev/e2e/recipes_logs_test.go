package e2e

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

const (
	authLog   = "/var/log/auth.log"
	accessLog = "/var/log/nginx/access.log"
	shopLog   = "/var/log/shop/app.log"
	jobsLog   = "/var/log/shop/jobs.log"
	backupLog = "/var/log/backup.log"

	accessLayout = "02/Jan/2006:15:04:05"

	// troubleAge is longer than every cooldown of the recipes, so a line that is
	// stamped now ends them all, and no test has to wait for one.
	troubleAge = 25 * time.Hour
)

// recorded returns a log that the real program wrote.
func recorded(name string) string {
	return testenv.Read("../../../testdata/recipes/" + name)
}

// restamped moves all stamps of one layout by the same amount, so that the first is at start.
func (in *installation) restamped(log, layout string, start time.Time) string {
	anyDigits := regexp.MustCompile(`\d`).ReplaceAllLiteralString(layout, `\d`)
	stamp := regexp.MustCompile(strings.Replace(anyDigits, "Jan", `\w+`, 1))
	parse := func(text string) time.Time {
		at, err := time.Parse(layout, text)
		testenv.Check(in, err)
		return at
	}
	first := parse(stamp.FindString(log))
	return stamp.ReplaceAllStringFunc(log, func(text string) string {
		return start.Add(parse(text).Sub(first)).Format(layout)
	})
}

func (in *installation) appendTo(log string, lines ...string) {
	testenv.Append(in, in.path(log), strings.Join(lines, ""))
}

func accessLine(at time.Time, client, uri string, status int) string {
	return fmt.Sprintf(`%s - - [%s +0000] "GET %s HTTP/1.1" %d 153 "-" "curl/7.88.1"`+"\n", client, at.Format(accessLayout), uri, status)
}

func stampedLine(at time.Time, text string) string {
	return at.Format(time.DateTime) + " " + text + "\n"
}

// logSSH writes sshd's messages to the journal and to auth.log, as a host with rsyslog does.
func (in *installation) logSSH(at time.Time, messages ...string) {
	var entries []string
	for _, message := range messages {
		entries = append(entries, "_HOSTNAME=web1|_UID=0|_PID=812|_SYSTEMD_UNIT=ssh.service|SYSLOG_IDENTIFIER=sshd|MESSAGE="+message)
		in.appendTo(authLog, at.Format(time.RFC3339)+" web1 sshd[812]: "+message+"\n")
	}
	in.journal.Skew = time.Until(at)
	in.journal.Add(in, entries...)
}

// logTrouble writes what every recipe is waiting for, among ordinary lines and near misses.
func (in *installation) logTrouble() {
	at := time.Now().UTC().Add(-troubleAge)

	// 198.51.100.7 gives five wrong passwords and gets in, .8 gives four and gets in, and .9 gives three.
	var messages []string
	for line := range strings.Lines(recorded("auth.log")) {
		_, message, _ := strings.Cut(strings.TrimSpace(line), "sshd[812]: ")
		messages = append(messages, message)
	}
	in.logSSH(at, messages...)
	in.logSSH(at.Add(5*time.Minute),
		"Failed password for root from 198.51.100.7 port 40022 ssh2",
		"Accepted publickey for deploy from 192.0.2.10 port 50112 ssh2: ED25519 SHA256:Yk3VbT0nq1sQm8Zr7uJc2xWf5hLp9aEd4gNo6iKtRwA",
		"pam_unix(sshd:session): session opened for user deploy(uid=1000) by (uid=0)")

	// The recorded log has twelve 502s, each for another order.
	in.appendTo(accessLog,
		in.restamped(recorded("access.log"), accessLayout, at),
		accessLine(at, "203.0.113.9", "/wp-login.php", 404),
		accessLine(at, "203.0.113.9", "/.env", 404),
		accessLine(at, "198.51.100.23", "/whois?ip=203.0.113.77", 200),
		accessLine(at, laterListedClient, "/cart", 200),
		accessLine(at, "198.51.100.23", "/cart", 500))

	in.appendTo(shopLog, in.restamped(recorded("app.log"), time.DateTime, at))
	in.appendTo(jobsLog, in.restamped(recorded("jobs.log"), time.DateTime, at))

	// The last good backup is 27 hours old.
	in.appendTo(backupLog,
		stampedLine(at.Add(-3*time.Hour), "backup started"),
		stampedLine(at.Add(-2*time.Hour), "backup finished: 1204 files, 3.1 GiB"),
		stampedLine(at.Add(21*time.Hour), "backup started"),
		stampedLine(at.Add(21*time.Hour), "backup failed: the repository is locked"))
}

// logPresent writes the next good backup, and ends each log with a full disk. The built-in
// rule for that shows that all before it has been read, and must reach no recipe's sink.
func (in *installation) logPresent() {
	now := time.Now().UTC()
	in.appendTo(backupLog, stampedLine(now, "backup finished: 1210 files, 3.1 GiB"))

	// The texts differ, or the rule's cooldown would hold back all but the first.
	in.logSSH(now, "error: cannot write the login record: No space left on device")
	upload := strings.TrimSpace(accessLine(now, "198.51.100.23", "/upload", 413))
	in.appendTo(accessLog, upload+" cannot buffer the body: No space left on device\n")
	in.appendTo(jobsLog, stampedLine(now, "ERROR cannot save the queue: No space left on device"))
	in.appendTo(backupLog, stampedLine(now, "cannot prune the snapshots: No space left on device"))
	in.appendTo(shopLog,
		stampedLine(now, "ERROR cannot save the invoice: No space left on device"),
		stampedLine(now, "INFO order 1046 accepted"))
}
