package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// rsyslog compares daemons that read a file from its start, on one core.
func (b *bench) rsyslog() error {
	header("Workload", "`run` MB/s", "`scan -c`", "Share of scan", "rsyslog", "Against rsyslog")
	peer, missing := exec.LookPath("/usr/sbin/rsyslogd")
	for _, w := range []corpus.Workload{b.Keywords, b.Dense} {
		flags, err := b.flags(w)
		var counted result
		var ours, scans, theirs []time.Duration
		for round := 0; round < b.rounds && err == nil; round++ {
			scans = append(scans, b.once(b.scan(append(flags, b.text)...), &counted))
			err = agree(counted)
			if err != nil {
				break
			}
			lines, _ := strconv.Atoi(counted.output())
			var took time.Duration
			took, err = b.timeDaemon(lines, func(s *daemonRun) error { return b.startLogkarp(s, "paths = '"+b.text+"'", w, "0") })
			ours = append(ours, took)
			if missing == nil && err == nil && round < 3 {
				took, err = b.timeDaemon(lines, func(s *daemonRun) error { return b.startRsyslog(s, peer, w) })
				theirs = append(theirs, took)
			}
		}
		if err != nil {
			return err
		}
		against := []string{"not installed", "-"}
		if missing == nil {
			against = []string{rate(b.size, median(theirs)), ratio(median(theirs), median(ours))}
		}
		row(append([]string{w.Name, rate(b.size, median(ours)), rate(b.size, median(scans)), ratio(median(scans), median(ours))}, against...)...)
	}
	return nil
}

func (b *bench) startRsyslog(s *daemonRun, program string, w corpus.Workload) error {
	var tests []string
	for _, pattern := range w.Patterns {
		tests = append(tests, fmt.Sprintf("$msg contains_i %q", pattern))
	}
	config := filepath.Join(s.dir, "rsyslog.conf")
	if err := os.WriteFile(config, fmt.Appendf(nil, `global(workDirectory=%q maxMessageSize="64k")
module(load="imfile")
input(type="imfile" file=%q tag="t" ruleset="r")
ruleset(name="r") { if %s then action(type="omfile" file=%q) }
`, s.dir, b.text, strings.Join(tests, " or "), s.hits.Name()), 0o600); err != nil {
		return err
	}
	return s.start(runner{args: []string{program, "-n", "-iNONE", "-f", config}})
}
