package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// backlog compares one core with two, for a daemon that reads a file from its start.
func (b *bench) backlog() error {
	header("Regex", "Events", "One core, MB/s", "Two cores", "Ratio")
	var allRules strings.Builder
	events := 0
	for _, regex := range corpus.Regexes() {
		config, err := b.write("regex.toml", []byte(regexRule(regex)))
		if err != nil {
			return err
		}
		var counted result
		b.once(b.scan("--config", config, b.text), &counted)
		if err := agree(counted); err != nil {
			return err
		}
		lines, _ := strconv.Atoi(counted.output())
		events += lines
		allRules.WriteString(regexRule(regex))
		if err := b.backlogRow(regex.Name, regexRule(regex), lines); err != nil {
			return err
		}
	}
	return b.backlogRow("all three", allRules.String(), events)
}

func (b *bench) backlogRow(name, rules string, events int) error {
	times := map[string][]time.Duration{}
	for range b.rounds {
		for _, cores := range []string{"0", "0,1"} {
			took, err := b.timeDaemon(events, func(s *daemonRun) error {
				return b.startWithConfig(s, "paths = '"+b.text+"'\n"+rules, nil, cores)
			})
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			times[cores] = append(times[cores], took)
		}
	}
	one, two := median(times["0"]), median(times["0,1"])
	row(name, fmt.Sprint(events), rate(b.size, one), rate(b.size, two), ratio(one, two))
	return nil
}
