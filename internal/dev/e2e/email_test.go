package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func mailSink(server *testenv.MailServer, password string) string {
	return "[[sink]]\nname = 'mail'\ntype = 'email'\nurl = 'smtp://me:" + password + "@" + server.Address + "'\nca_file = '" + server.CAFile +
		"'\nfrom = 'lk@example.com'\nto = ['a@example.com', 'b@example.com']\ndigest = '1h'\n"
}

func startMailServer(t *testing.T) *testenv.MailServer {
	return testenv.StartMailServer(t, testenv.MailOptions{StartTLS: true, User: "me", Password: "hunter/2"})
}

func TestABurstIsOneEmailThatKeepsItsIDThroughAKill(t *testing.T) {
	t.Parallel()
	server := startMailServer(t)
	server.AnswerWith("DATA", testenv.ErrHangUp)
	h := newHost(t, fileSource+hitRule+mailSink(server, "hunter%2F2")).start()
	h.log(numbered(0, 30)...)
	h.until("a message has come", func() bool { return len(server.Mails()) > 0 })
	h.log("hit later")
	h.until("all are queued", func() bool { return h.sink("mail").Queued == 31 })
	h.Kill()
	server.Answer(nil)
	h.start()
	h.until("the burst is delivered", func() bool { return h.sink("mail").Queued == 1 })
	h.Stop(t)

	mails := server.Mails()
	first, _, _ := mails[0].Parse(t)
	last, text, _ := mails[len(mails)-1].Parse(t)
	mustHave(t, text, "30 events", "▶ hit 0\n", "▶ hit 29\n")
	if first.Get("Message-ID") != last.Get("Message-ID") {
		t.Errorf("got %v, and then %v", first, last)
	}
}

func TestARefusedLoginKeepsTheQueueAndOneRefusedRecipientDoesNot(t *testing.T) {
	t.Parallel()
	server := startMailServer(t)
	server.Answer(func(_, argument string) error {
		return map[string]error{"b@example.com": testenv.Reply(550, "unknown")}[argument]
	})
	h := newHost(t, fileSource+hitRule+mailSink(server, "hunter3")).start()
	h.log("hit")
	h.says("the login was refused: 535")
	h.reload(fileSource + hitRule + mailSink(server, "hunter%2F2"))
	h.says("<b@example.com> was refused: 550")
	status := h.sink("mail")
	if status.Queued != 0 || status.FailingSince.IsZero() || len(server.Mails()) != 1 || strings.Contains(h.Err.String(), "hunter") {
		t.Errorf("got %+v, and %d messages", status, len(server.Mails()))
	}
}

func TestEmailFromCheckSendTestAndStandardInput(t *testing.T) {
	t.Parallel()
	server := startMailServer(t)
	server.Answer(func(command, _ string) error {
		t.Errorf("check has sent %s", command)
		return nil
	})
	h := newHost(t, "[[source]]\nname = 'in'\ntype = 'stdin'\n"+hitRule+mailSink(server, "hunter%2F2"))
	out, _ := h.ctl("check")
	mustHave(t, out, "is ok")
	server.Answer(nil)
	out, _ = h.ctl("send-test", "mail")
	mustHave(t, out, "took the test event: 250")

	cmd := exec.Command(binary, "run", "--config", h.path("c.toml"))
	cmd.Stdin = strings.NewReader("hit 1\nhit 2\n")
	if status := testenv.Start(t, cmd).Status(t); status != 0 || len(server.Mails()) != 2 {
		t.Fatalf("got status %d, and %d messages", status, len(server.Mails()))
	}
	header, _, _ := server.Mails()[1].Parse(t)
	mustHave(t, header.Get("Subject"), "hit on ", "(2 events)")
}
