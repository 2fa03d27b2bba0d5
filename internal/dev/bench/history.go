package main

import (
	"errors"
	"strconv"
	"time"
)

// history compares the daemon on dense with and without its history, on one core.
func (b *bench) history() error {
	header("Workload", "`run` MB/s", "With `history = \"0s\"`", "Ratio")
	flags, err := b.flags(b.Dense)
	var counted result
	b.once(b.scan(append(flags, b.text)...), &counted)
	if err := errors.Join(err, agree(counted)); err != nil {
		return err
	}
	lines, _ := strconv.Atoi(counted.output()) // agree has seen a number.
	times := map[string][]time.Duration{}
	for range b.rounds {
		for _, history := range []string{"7d", "0s"} {
			took, err := b.timeDaemon(lines, func(s *daemonRun) error {
				s.topKeys = "history = '" + history + "'\n"
				return b.startLogkarp(s, "paths = '"+b.text+"'", b.Dense, "0")
			})
			if err != nil {
				return err
			}
			times[history] = append(times[history], took)
		}
	}
	with, without := median(times["7d"]), median(times["0s"])
	row(b.Dense.Name, rate(b.size, with), rate(b.size, without), ratio(without, with))
	return nil
}
