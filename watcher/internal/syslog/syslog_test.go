package syslog

import (
	"fmt"
	"io"
	"log/syslog"
	"net"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
	"github.com/logkarp/logkarp/watcher/record"
)

func listening(t *testing.T, scheme string) (r *sourcetest.FeedRig, host, port string) {
	address := testenv.FreeAddress(t)
	host, port, _ = net.SplitHostPort(address)
	return sourcetest.NewFeed(t, "type = 'syslog'\nlisten = '"+scheme+"://"+address+"'", New), host, port
}

func TestTheRealLoggerOverEveryTransport(t *testing.T) {
	for scheme, flags := range map[string][]string{"udp": {"--udp"}, "tcp": {"--tcp", "--tcp --octet-count"}, "unix": {"--udp"}, "unixstream": {"--tcp"}} {
		t.Run(scheme, func(t *testing.T) {
			r, host, port := listening(t, scheme)
			target := []string{"--server", host, "--port", port}
			if strings.HasPrefix(scheme, "unix") {
				r.Config, target = "type = 'syslog'\nlisten = '"+scheme+"://"+r.Path("s")+"'", []string{"--socket", r.Path("s")}
			}
			r.Start().Down(func() {}) // which leaves a stale socket file
			for _, flag := range flags {
				for _, rfc := range []string{"--rfc3164", "--rfc5424"} {
					testenv.Run(t, "logger", append(append(strings.Fields(flag), target...), rfc, "--tag", "backup", "--priority", "local0.err", "it: failed")...)
					r.ExpectLines("it: failed")
					if f := r.Records[len(r.Records)-1].Fields; f["app"] != "backup" || f["severity"] != "err" || f["host"] == "" {
						t.Errorf("%s %s: got %v", flag, rfc, f)
					}
					r.Configure("name = '" + rfc + flag + "'\n" + r.Config) // the socket is handed on
				}
			}
		})
	}
}

func TestRsyslogForwarding(t *testing.T) {
	for _, action := range []string{`protocol="udp"`, `protocol="tcp"`, `protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format"`} {
		t.Run(action, func(t *testing.T) {
			r, host, port := listening(t, strings.Split(action, `"`)[1])
			r.Start().Add("in.log", "one two")
			conf := testenv.Write(t, r.Path("rsyslog.conf"), fmt.Sprintf(`global(workDirectory=%q)
module(load="imfile")
input(type="imfile" file=%q tag="shop:" ruleset="out")
ruleset(name="out") { action(type="omfwd" target=%q port=%q %s) }
`, r.Dir, r.Path("in.log"), host, port, action))
			testenv.Start(t, exec.Command(testenv.Program(t, "rsyslogd"), "-n", "-iNONE", "-f", conf))
			r.Expect("one two")
			if r.Records[0].Fields["app"] != "shop" {
				t.Errorf("got %v", r.Records[0].Fields)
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
	r.Start()
	conn, long := dial(t, host, port), strings.Repeat("x", 3<<20)
	go func() { _, _ = fmt.Fprintf(conn, "%d %s%s<1>next\n", len(bsd+long), bsd, long) }()
	r.ExpectLines(long, "next")
	if len(r.Pieces) != 1 {
		t.Error("the message was held whole")
	}
	if got := string(r.Records[0].Stamp); got != "Jan  5 09:00:00" {
		t.Errorf("got the stamp %q", got)
	}
}

// send writes to a connection.
func send(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	_, err := io.WriteString(conn, text)
	testenv.Check(t, err)
}

func TestGoAndPythonAsSenders(t *testing.T) {
	for scheme, socketType := range map[string]string{"udp": "SOCK_DGRAM", "tcp": "SOCK_STREAM"} {
		t.Run(scheme, func(t *testing.T) {
			r, host, port := listening(t, scheme)
			r.Start()
			writer, err := syslog.Dial(scheme, net.JoinHostPort(host, port), syslog.LOG_ERR, "/usr/bin/shop")
			testenv.Check(t, err)
			testenv.Check(t, writer.Err("from: Go"), writer.Close())
			r.ExpectLines("from: Go")
			if fields := r.Records[0].Fields; fields["app"] != "/usr/bin/shop" || fields["pid"] == "" {
				t.Errorf("got %v", fields)
			}
			testenv.Run(t, "python3", "-c", fmt.Sprintf(`import logging.handlers, socket
logging.root.addHandler(logging.handlers.SysLogHandler((%q, %s), socktype=socket.%s))
logging.error("Failed in: Python")`, host, port, socketType))
			r.ExpectLines("Failed in: Python")
		})
	}
}

func TestAMessageWithNoEndPausesIsOverdueAndGoesOn(t *testing.T) {
	r, host, port := listening(t, "tcp")
	r.ShortenPauses(10*time.Millisecond, 20*time.Millisecond)
	r.Start()
	conn := dial(t, host, port)
	send(t, conn, "<13>Jan  5 09:00:00 web1 ssh")
	r.ExpectBlocks("paused ssh", "paused overdue ssh")
	send(t, conn, "d[7]: Failed\n")
	r.ExpectBlocks("last Failed", "ended")
	if r.Records[0].Fields["app"] != "sshd" || len(r.Pieces) != 1 {
		t.Errorf("got the fields %v, and the pieces %q", r.Records[0].Fields, r.Pieces)
	}
}

func TestOnlyItsSenderCanEndAMessage(t *testing.T) {
	r, host, port := listening(t, "tcp")
	r.ShortenPauses(time.Hour, 2*time.Hour)
	r.Start()
	conn := dial(t, host, port)
	send(t, conn, "<13>closed")
	testenv.Check(t, conn.Close())
	r.ExpectBlocks("whole closed")

	conn = dial(t, host, port)
	send(t, conn, "99 <13>too short")
	testenv.Check(t, conn.Close())
	r.ExpectBlocks("paused overdue too short", "ended")

	send(t, dial(t, host, port), "<13>one\n<13>stopped")
	r.ExpectBlocks("whole one")
	var got []string
	r.StopWith(func(batch record.Batch) { got = append(got, sourcetest.DescribeBlocks(batch)...) })
	if want := []string{"paused overdue stopped", "ended", "ended"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAStopReadsWhatTheKernelHasTaken(t *testing.T) {
	for _, scheme := range []string{"tcp", "udp"} {
		t.Run(scheme, func(t *testing.T) {
			r, host, port := listening(t, scheme)
			r.Start()
			conn, err := net.Dial(scheme, net.JoinHostPort(host, port))
			testenv.Check(t, err)
			defer conn.Close()
			want := strings.Fields(sourcetest.Numbers("m", 200))
			for _, word := range want {
				send(t, conn, "<13>"+word+"\n")
			}
			r.Stop()
			if !slices.Equal(r.Lines, want) {
				t.Errorf("got %d of %d messages", len(r.Lines), len(want))
			}
		})
	}
}

func TestTheLongestIdleConnectionMakesRoomAtTheLimit(t *testing.T) {
	r, host, port := listening(t, "tcp")
	r.Start()
	var conns []net.Conn
	use := func(conn net.Conn) {
		send(t, conn, "<13>x\n")
		r.NextBlocks(1)
	}
	for i := range maxConnections {
		conns = append(conns, dial(t, host, port))
		use(conns[i])
	}
	use(conns[0])
	if refused, gaps := r.Counters().Refused.Load(), r.Counters().Gaps.Load(); refused+gaps != 0 {
		t.Fatalf("below the limit: %d refused, %d gaps", refused, gaps)
	}
	use(dial(t, host, port))
	testenv.Check(t, conns[1].SetDeadline(time.Now().Add(testenv.Patience)))
	_, err := io.ReadAll(conns[1])
	testenv.Check(t, err)
	use(conns[0])
	if refused, gaps := r.Counters().Refused.Load(), r.Counters().Gaps.Load(); refused != 1 || gaps != 1 {
		t.Errorf("got %d refused, %d gaps", refused, gaps)
	}
}

func TestDatagramsThatTheKernelDropsAreAGap(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux counts them")
	}
	r, host, port := listening(t, "udp")
	r.Start()
	conn, err := net.Dial("udp", net.JoinHostPort(host, port))
	testenv.Check(t, err)
	defer conn.Close()
	for range 1000 { // Nothing takes the batches meanwhile.
		send(t, conn, strings.Repeat("x", 60_000))
	}
	testenv.Eventually(t, "there is a gap", func() bool { return r.Counters().Gaps.Load() > 0 })
}
