package watcher

import (
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/testenv"
)

func TestSyslogHeadersBecomeFieldsAndNoTextIsLost(t *testing.T) {
	for raw, want := range map[string]string{
		"<34>Jan  5 09:30:00 web1 sshd[7]: caf\xe9\x01 a\nb":                  "caf\xe9\x01 a\nb map[app:sshd facility:auth host:web1 pid:7 severity:crit]",
		"<13>Jan 15 09:30:00 cron: local":                                     "local map[app:cron facility:user severity:notice]",
		"<13>Jan 15 09:30:00 web1 ERROR with no tag":                          "ERROR with no tag map[facility:user host:web1 severity:notice]",
		"<13>2026-01-05T09:30:00.123456+01:00 web1 postfix/smtpd[9]: relayed": "relayed map[app:postfix/smtpd facility:user host:web1 pid:9 severity:notice]",
		"<11>1 2026-01-05T09:30:00Z web1 app - - [m@1 k=\"v\"] \uFEFFé\xff":   "é\xff map[app:app facility:user host:web1 m@1.k:v severity:err]",
		"<11>no header at all":                                                "no header at all map[facility:user severity:err]",
		"not syslog":                                                          "not syslog map[]",
	} {
		if text, fields := newSyslogParser().parse([]byte(raw)); fmt.Sprintf("%s %v", text, fields) != want {
			t.Errorf("%q\n got %q %v\nwant %q", raw, text, fields, want)
		}
	}
}

func listening(t *testing.T, scheme string) (r *rig, host, port string) {
	address := testenv.FreeAddress(t)
	host, port, _ = net.SplitHostPort(address)
	return newRig(t, "type = 'syslog'\nlisten = '"+scheme+"://"+address+"'"), host, port
}

func TestTheRealLoggerOverEveryTransport(t *testing.T) {
	for scheme, flags := range map[string][]string{"udp": {"--udp"}, "tcp": {"--tcp", "--tcp --octet-count"}, "unix": {"--udp"}, "unixstream": {"--tcp"}} {
		t.Run(scheme, func(t *testing.T) {
			r, host, port := listening(t, scheme)
			target := []string{"--server", host, "--port", port}
			if strings.HasPrefix(scheme, "unix") {
				r.config, target = "type = 'syslog'\nlisten = '"+scheme+"://"+r.path("s")+"'", []string{"--socket", r.path("s")}
			}
			r.start().down(func() {}) // which leaves a stale socket file
			for _, flag := range flags {
				for _, rfc := range []string{"--rfc3164", "--rfc5424"} {
					testenv.Run(t, "logger", append(append(strings.Fields(flag), target...), rfc, "--tag", "backup", "--priority", "local0.err", "it: failed")...)
					r.expectLines("it: failed")
					if f := r.records[len(r.records)-1].Fields; f["app"] != "backup" || f["severity"] != "err" || f["host"] == "" {
						t.Errorf("%s %s: got %v", flag, rfc, f)
					}
					r.configure("name = '" + rfc + flag + "'\n" + r.config) // the socket is handed on
				}
			}
		})
	}
}

func TestRsyslogForwarding(t *testing.T) {
	for _, action := range []string{`protocol="udp"`, `protocol="tcp"`, `protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format"`} {
		t.Run(action, func(t *testing.T) {
			r, host, port := listening(t, strings.Split(action, `"`)[1])
			r.start().add("in.log", "one two")
			conf := testenv.Write(t, r.path("rsyslog.conf"), fmt.Sprintf(`global(workDirectory=%q)
module(load="imfile")
input(type="imfile" file=%q tag="shop:" ruleset="out")
ruleset(name="out") { action(type="omfwd" target=%q port=%q %s) }
`, r.dir, r.path("in.log"), host, port, action))
			testenv.Start(t, exec.Command(testenv.Program(t, "rsyslogd"), "-n", "-iNONE", "-f", conf))
			if r.expect("one two"); r.records[0].Fields["app"] != "shop" {
				t.Errorf("got %v", r.records[0].Fields)
			}
		})
	}
}

func dial(t *testing.T, host, port string) net.Conn {
	conn, err := net.Dial("tcp", net.JoinHostPort(host, port))
	testenv.Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestAnOversizeMessageArrivesInPieces(t *testing.T) {
	r, host, port := listening(t, "tcp")
	r.start()
	conn, long := dial(t, host, port), strings.Repeat("x", 3<<20)
	go func() { _, _ = fmt.Fprintf(conn, "%d <1>%s<1>next\n", len(long)+3, long) }()
	if r.expectLines(long, "next"); len(r.pieces) != 1 {
		t.Error("the message was held whole")
	}
}

func TestConnectionsAndIdleTimeAreLimited(t *testing.T) {
	r, host, port := listening(t, "tcp")
	r.start()
	for range maxConnections + 1 {
		dial(t, host, port)
	}
	r.until("one is refused", func() bool { return r.status().Refused == 1 })

	r.timing.maxIdle = 10 * time.Millisecond
	r.down(func() {})
	if _, err := io.ReadAll(dial(t, host, port)); err != nil {
		t.Errorf("an idle connection should be closed, and got %v", err)
	}
}
