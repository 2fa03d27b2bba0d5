package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func syslogSource(name, listen string) string {
	return fmt.Sprintf("[[source]]\nname = '%s'\ntype = 'syslog'\nlisten = '%s'\n", name, listen)
}

func connect(t *testing.T, network, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial(network, address)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func write(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	_, err := io.WriteString(conn, text)
	testenv.Check(t, err)
}

// freePort returns one that is free on every interface.
func freePort(t *testing.T) string {
	listener, err := net.Listen("tcp", ":0")
	testenv.Check(t, err)
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port
}

func TestAllOfASyslogMessageIsSearched(t *testing.T) {
	t.Parallel()
	const bsd, ietf = "<13>Jan  5 09:00:00 ", "<14>1 2026-01-05T09:00:00.123456789Z "
	for name, c := range map[string]struct{ message, source, rule, line, event string }{
		"a Cisco tag":     {bsd + "fw1 %ASA-4-106023: Deny tcp", "", "patterns = '%ASA-4-106023'", "Deny tcp", `"field":"app"`},
		"a tag and colon": {bsd + "web1 panic: nil map", "", "patterns = 'panic: '", "nil map", `"host":"web1"`},
		"JSON":            {bsd + `gw {"level":"error"}`, "format = 'json'\n", "patterns = 'error'\nfield = 'level'", `{"level":"error"}`, `"host":"gw"`},
		"no host":         {bsd + "Failed password for root", "", "patterns = 'Failed password'", "Failed password for root", `"host":"127.`},
		"structured data": {ietf + `fw flow - DENY [x@1 src="203.0.113.9"]`, "", "patterns = '203.0.113.9'", "", `"field":"x@1.src"`},
		"a repeated name": {ietf + `fw flow - - [x@1 ip="first" ip="second"]`, "", "patterns = 'first'\nfield = 'x@1.ip'", "", `"x@1.ip":"first\nsecond"`},
		"a MSGID":         {ietf + `fw flow - DENY [x@1 src="203.0.113.9"]`, "", "patterns = 'DENY'", "", `"field":"msgid"`},
		"a backslash":     {ietf + `fw flow - - [x@1 p="C:\temp"] text`, "", `patterns = 'C:\temp'`, "text", `"app":"flow"`},
		"long data":       {ietf + `fw flow - - [x@1 p="` + strings.Repeat("x", 5<<10) + `"] text`, "", "patterns = 'flow: text'", "text", `"host":"fw"`},
	} {
		t.Run(name, func(t *testing.T) {
			address := testenv.FreeAddress(t)
			h := newHost(t, syslogSource("net", "udp://"+address)+c.source+fileSink+"[[rule]]\nname = 'r'\n"+c.rule).start()
			write(t, connect(t, "udp", address), c.message)
			h.expect(h.filed, c.line)
			mustHave(t, testenv.Read(h.path("hits")), c.event)
		})
	}
}

func TestASyslogMessageWithNoEndIsSearchedAndAlertsOnce(t *testing.T) {
	t.Parallel()
	address := testenv.FreeAddress(t)
	config := hitRule + fileSink + "[[rule]]\nname = 'careful'\npatterns = 'hit'\nunless = 'monitor'\n"
	h := newHost(t, syslogSource("net", "tcp://"+address)+config).start()
	conn := connect(t, "tcp", address)
	write(t, conn, "<13>hit mon")
	h.expect(h.filed, "hit mon")
	mustHave(t, testenv.Read(h.path("hits")), `"unfinished":true`)
	h.reload(syslogSource("renamed", "tcp://"+address) + config)
	write(t, conn, "itor\n<13>hit by monitor\n<13>hit at the stop")
	h.expect(h.filed, "hit mon", "hit by monitor")
	h.Stop(t)
	h.expect(h.filed, "hit mon", "hit by monitor", "hit at the stop", "hit at the stop")
}

func TestAReloadRespellsWidensAndNarrowsAnAddress(t *testing.T) {
	t.Parallel()
	for _, network := range []string{"tcp", "udp"} {
		t.Run(network, func(t *testing.T) {
			port, httpPort := freePort(t), freePort(t)
			config := func(host string) string {
				return "[http]\nlisten = '" + host + ":" + httpPort + "'\n" + syslogSource("net", network+"://"+host+":"+port) + hitRule + fileSink
			}
			h := newHost(t, config("127.0.0.1")).start()
			lasting := connect(t, network, "127.0.0.1:"+port)
			sent := 0
			works := func() {
				t.Helper()
				for _, conn := range []net.Conn{lasting, connect(t, network, "127.0.0.1:"+port)} {
					write(t, conn, fmt.Sprintf("<13>hit %d\n", sent))
					sent++
					h.expect(h.filed, numbered(0, sent)...)
				}
				http.DefaultClient.CloseIdleConnections()
				if status, body := get(t, "http://127.0.0.1:"+httpPort+"/healthz"); status != http.StatusOK {
					t.Fatalf("got %d %s", status, body)
				}
			}
			for _, host := range []string{"localhost", "", "0.0.0.0", "127.0.0.1", "0.0.0.0", "localhost"} {
				works()
				h.configure(strings.Replace(config(host), "'hits'", "'c.toml/hits'", 1))
				if out, status := h.ctl("reload"); status != 2 || strings.Contains(out, "in use") {
					t.Fatalf("a reload with a bad sink: status %d, %s", status, out)
				}
				h.reload(config(host))
			}
			works()
			if gaps := h.status().Sources[0].Gaps; gaps != 0 {
				t.Errorf("got %d gaps", gaps)
			}
			// The daemon could not start with two addresses that overlap.
			h.configure(config("localhost") + syslogSource("all", network+"://:"+port))
			out, _ := h.ctl("reload")
			mustHave(t, out, "address already in use")
			works()
		})
	}
}

func TestTwoSyslogSourcesSwapTheirAddresses(t *testing.T) {
	t.Parallel()
	one, two := testenv.FreeAddress(t), testenv.FreeAddress(t)
	h := newHost(t, syslogSource("a", "tcp://"+one)+syslogSource("b", "tcp://"+two)+hitRule+fileSink).start()
	conn := connect(t, "tcp", one)
	write(t, conn, "<13>hit 0\n")
	h.expect(h.filed, "hit 0")
	h.reload(syslogSource("a", "tcp://"+two) + syslogSource("b", "tcp://"+one) + hitRule + fileSink)
	write(t, conn, "<13>hit 1\n")
	h.expect(h.filed, "hit 0", "hit 1")
	write(t, connect(t, "tcp", two), "<13>hit 2\n")
	h.expect(func() []string { return fieldOf("source", testenv.Read(h.path("hits"))) }, "a", "b", "a")
}
