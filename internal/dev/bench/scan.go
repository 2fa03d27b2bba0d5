package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// greps compares whole processes that count matching lines, on one core.
func (b *bench) greps() error {
	header("Workload", "Lines", "logkarp MB/s", "GNU grep", "ripgrep", "ugrep", "Against the fastest", "logkarp's time", "Resident")
	for _, w := range append(b.workloads(), b.moreWorkloads()...) {
		flags, err := b.flags(w)
		if err != nil {
			return err
		}
		args := slices.Concat(flags, []string{b.text})
		runners := []runner{
			b.scan(args...),
			{args: slices.Concat([]string{"grep", "-acF"}, args)},
			b.countWithRipgrep(slices.Concat([]string{"-F"}, args)...),
			{args: slices.Concat([]string{"ugrep", "-acF", "-U", "-J1"}, args)},
		}
		results := b.compare(runners...)
		ours := results[0]
		if err := agree(ours); err != nil {
			return err
		}
		cells := []string{w.Name, ours.output(), rate(b.size, ours.time)}
		var fastest time.Duration
		against := "-"
		for i, peer := range results[1:] {
			cells = append(cells, cmp.Or(peer.failure, rate(b.size, peer.time)))
			if peer.failure != "" {
				continue
			}
			if err := agree(ours, peer); err != nil {
				return fmt.Errorf("%s on %s: %w", runners[i+1].args[0], w.Name, err)
			}
			if fastest == 0 || peer.time < fastest {
				fastest = peer.time
				against = ratio(peer.time, ours.time)
			}
		}
		row(append(cells, against, seconds(ours.time), fmt.Sprint(ours.peak, " MB"))...)
	}
	return nil
}

// cores compares one core with two, on a file of ten times the size.
func (b *bench) cores() error {
	header("Workload", "One core, MB/s", "Two cores", "Ratio")
	tenfold, size, err := b.tenfold()
	for _, w := range b.workloads() {
		flags, flagsErr := b.flags(w)
		if err := errors.Join(err, flagsErr); err != nil {
			return err
		}
		one := b.scan(append(flags, tenfold)...)
		two := one
		two.cores = "0,1"
		r := b.compare(one, two)
		if err := agree(r...); err != nil {
			return err
		}
		row(w.Name, rate(size, r[0].time), rate(size, r[1].time), ratio(r[0].time, r[1].time))
	}
	return nil
}

func (b *bench) tenfold() (path string, size int, err error) {
	path, err = b.write("tenfold.log", bytes.Repeat(b.Text, 10*copies))
	return path, 10 * copies * len(b.Text), err
}

// shapes compares other ways to write the same rules, or the same logs.
func (b *bench) shapes() error {
	header("What", "Time", "Against", "Time", "Ratio")
	config := func(name, source string, rules [][]string) (runner, error) {
		text := []byte("[[source]]\nname = 's'\n" + source + "\n")
		for i, patterns := range rules {
			list, _ := json.Marshal(patterns) // A list of strings in JSON is TOML too.
			text = fmt.Appendf(text, "[[rule]]\nname = 'r%d'\nignore_case = true\npatterns = %s\n", i, list)
		}
		path, err := b.write(name+".toml", text)
		return b.scan("--config", path), err
	}
	pair := func(what, against string, first, second runner) error {
		r := b.compare(first, second)
		row(what, seconds(r[0].time), against, seconds(r[1].time), ratio(r[0].time, r[1].time))
		return agree(r...)
	}
	split := make([][]string, 1000)
	for i, pattern := range b.Signatures.Patterns {
		split[i%len(split)] = append(split[i%len(split)], pattern)
	}
	var asJSON bytes.Buffer
	for line := range strings.Lines(string(b.Text)) {
		quoted, _ := json.Marshal(strings.TrimSuffix(line, "\n"))
		fmt.Fprintf(&asJSON, `{"level":"info","msg":%s}`+"\n", quoted)
	}
	_, err := b.write("json.log", bytes.Repeat(asJSON.Bytes(), copies))
	many, manyErr := config("many", "paths = 'text.log'", split)
	one, oneErr := config("one", "paths = 'text.log'", [][]string{b.Signatures.Patterns})
	parsed, parsedErr := config("json", "paths = 'json.log'\nformat = 'json'", [][]string{b.Keywords.Patterns})
	plain, plainErr := config("plain", "paths = 'json.log'", [][]string{b.Keywords.Patterns})
	if err := errors.Join(err, manyErr, oneErr, parsedErr, plainErr); err != nil {
		return err
	}
	return errors.Join(pair("signatures in 1,000 rules", "in one rule", many, one), pair("keywords, `format = \"json\"`", "the same file as text", parsed, plain))
}

// replay compares a replay of a rule over time with a plain scan for its patterns.
func (b *bench) replay() error {
	header("Cores", "`scan --replay`, MB/s", "`scan`, MB/s", "Ratio")
	list, _ := json.Marshal(b.Keywords.Patterns) // A list of strings in JSON is TOML too.
	const rule = "[[rule]]\nname = 'r'\nignore_case = true\npatterns = %s\nthreshold = 5\nwindow = '1m'\ncooldown = '10m'\n"
	config, configErr := b.write("replay.toml", fmt.Appendf(nil, rule, list))
	tenfold, size, textErr := b.tenfold()
	if err := errors.Join(configErr, textErr); err != nil {
		return err
	}
	for i, cores := range []string{"0", "0,1"} {
		replay := b.scan("--replay", "--config", config, tenfold)
		plain := b.scan("--config", config, tenfold)
		replay.cores, plain.cores = cores, cores
		r := b.compare(replay, plain)
		if err := errors.Join(agree(r[0]), agree(r[1])); err != nil {
			return err
		}
		row(fmt.Sprint(i+1), rate(size, r[0].time), rate(size, r[1].time), ratio(r[1].time, r[0].time))
	}
	return nil
}

// growth multiplies the text by ten, and then the patterns.
func (b *bench) growth() error {
	header("What", "Time", "Resident", "Ten times as much", "Resident", "Ratio of times")
	flags, flagsErr := b.flags(b.Signatures)
	tenfold, _, textErr := b.tenfold()
	empty, emptyErr := b.write("empty.log", nil)
	million, millionErr := b.write("million.txt", b.hashes.List())
	tenMillion, tenErr := b.write("ten-million.txt", corpus.Hashes(10_000_000).List())
	if err := errors.Join(flagsErr, textErr, emptyErr, millionErr, tenErr); err != nil {
		return err
	}
	for _, c := range []struct {
		what         string
		small, large runner
	}{
		{"text, with signatures", b.scan(append(slices.Clip(flags), b.text)...), b.scan(append(flags, tenfold)...)},
		{"loading hashes", b.scan("-f", million, empty), b.scan("-f", tenMillion, empty)},
	} {
		r := b.compare(c.small, c.large)
		if err := errors.Join(agree(r[0]), agree(r[1])); err != nil {
			return err
		}
		row(c.what, seconds(r[0].time), fmt.Sprint(r[0].peak, " MB"), seconds(r[1].time), fmt.Sprint(r[1].peak, " MB"), ratio(r[1].time, r[0].time))
	}
	return nil
}

// cliffs runs whole processes on hostile input, each beside signatures.
func (b *bench) cliffs() error {
	header("Case", "MB/s", "Slower than signatures, for each byte", "Resident")
	signatures, err := b.flags(b.Signatures)
	if err != nil {
		return err
	}
	oneLine := corpus.Hostile{Workload: b.Signatures, Text: bytes.Repeat(bytes.ReplaceAll(b.Text, []byte("\n"), []byte(" ")), (1<<30)/copies/len(b.Text)+1)}
	oneLine.Name = "gibibyte-line"
	for _, h := range append(b.Hostiles(), oneLine) {
		flags, flagsErr := b.flags(h.Workload)
		text, textErr := b.write("hostile.log", bytes.Repeat(h.Text, copies))
		if err := errors.Join(flagsErr, textErr); err != nil {
			return err
		}
		r := b.compare(b.scan(append(flags, text)...), b.scan(append(slices.Clip(signatures), b.text)...))
		if err := errors.Join(agree(r[0]), agree(r[1])); err != nil {
			return fmt.Errorf("%s: %w", h.Name, err)
		}
		size := len(h.Text) * copies
		row(h.Name, rate(size, r[0].time), ratio(r[0].time*time.Duration(b.size/1e6), r[1].time*time.Duration(size/1e6)), fmt.Sprint(r[0].peak, " MB"))
	}
	return nil
}
