package e2e

import (
	"bufio"
	"fmt"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// echoes returns how many of its own events the daemon has passed over.
func (h *host) echoes() (n uint64) {
	for _, source := range h.status().Sources {
		n += source.Echoes
	}
	return n
}

func TestEventsThatComeBackFromStandardOutputAreNoHits(t *testing.T) {
	t.Parallel()
	cri := func(line string) string { return "t stdout F " + line }
	docker := func(line string) string { return `{"log":` + strconv.Quote(line+"\n") + `,"stream":"stdout"}` }
	syslog := func(line string) string { return "Jan  5 09:00:00 web1 alerts[7]: " + line }
	for _, c := range []struct {
		printed, logged string
		wrap            func(string) string
	}{
		{"json", "cri", cri}, {"json", "docker", docker}, {"json", "text", docker}, {"json", "text", syslog},
		{"text", "cri", cri}, {"text", "text", syslog}, {"raw", "cri", cri}, {"raw", "docker", docker},
	} {
		t.Run(c.printed+" as "+c.logged, func(t *testing.T) {
			t.Parallel()
			h := newHost(t, fileSource+"[[source]]\nname = 'back'\npaths = 'back.log'\nformat = '"+c.logged+"'\n"+
				hitRule+"context_before = 1\n"+fileSink+"[[sink]]\nname = 'out'\ntype = 'stdout'\nformat = '"+c.printed+"'\n").start()
			h.log("hit 0", "hit 1")
			h.until("both are printed", func() bool { return strings.Contains(h.Out.String(), "hit 1") })
			printed := strings.Split(strings.TrimSpace(h.Out.String()), "\n")
			if c.printed == "json" { // An id is recognised after a restart too.
				h.down(func() {})
			}
			for _, line := range printed {
				h.write("back.log", c.wrap(line)+"\n")
			}
			h.until("they are passed over", func() bool { return h.echoes() == uint64(len(printed)) })
			h.says("own events come back")
			h.write("back.log", c.wrap("hit 2")+"\n")
			h.until("another line of that log hits", func() bool { return len(h.filed()) == 3 })
		})
	}
}

func TestEventsThatAReceiverLogsAreNoHits(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"json", "slack"} {
		r := testenv.StartReceiver(t)
		h := newHost(t, fileSource+hitRule+fileSink+hookSink(r.URL)+"format = '"+format+"'\n")
		r.Answer(func(_ http.ResponseWriter, request testenv.Request) int {
			h.write("logs/receiver.log", fmt.Sprintf("got a request: %s\n", request.Body))
			return http.StatusOK
		})
		h.start().log("hit 0")
		h.until("it is passed over", func() bool { return h.echoes() == 1 })
		h.expect(h.filed, "hit 0")
	}
}

func TestEventsThatComeBackThroughNATSAreNoHits(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"text", "event"} {
		b := testenv.NewBroker(t, "one").Start(t)
		js := testenv.JetStream(t, b.URL())
		testenv.AddStream(t, js, "LOGS", 1)
		h := newHost(t, natsSource(b.URL(), "LOGS")+"format = '"+format+"'\n"+hitRule+fileSink+
			"[[sink]]\nname = 'nats'\ntype = 'nats'\nurl = '"+b.URL()+"'\nsubject = 'logs.events'\n").start()
		publish(t, js, "logs.web1", "hit 0")
		h.until("it is passed over", func() bool { return h.echoes() == 1 })
		h.expect(h.filed, "hit 0")
	}
}

func TestAFilterLeavesNothingForTheNextPipeAndRunsBesideAnother(t *testing.T) {
	t.Parallel()
	h := newHost(t, "[[source]]\nname = 'in'\ntype = 'stdin'\n"+hitRule)
	filter := func(input string) *exec.Cmd {
		cmd := exec.Command(binary, "run", "--config", h.path("c.toml"))
		cmd.Stdin = strings.NewReader(input)
		return cmd
	}
	first := filter(strings.Join(numbered(0, 200_000), "\n"))
	output, err := first.StdoutPipe()
	testenv.Check(t, err)
	head := testenv.Start(t, first)
	_, err = bufio.NewReader(output).ReadString('\n')
	testenv.Check(t, err)

	expectOnlyItsOwn := func(line string) {
		p := testenv.Start(t, filter(line+"\n"))
		if status, got := p.Status(t), fieldOf("line", p.Out.String()); status != 0 || len(got) != 1 || got[0] != line {
			t.Errorf("status %d, with %d lines", status, len(got))
		}
	}
	expectOnlyItsOwn("hit beside it")
	testenv.Check(t, output.Close())
	head.Status(t)
	expectOnlyItsOwn("hit after it")
}
