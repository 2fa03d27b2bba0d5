// Command bench measures logkarp beside its peers. Each comparison takes turns
// within one run, checks that the results agree, and prints ratios. The output
// is Markdown. docs/performance.md explains the method.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// copies is how often the corpus is repeated for timing.
const copies = 32

type bench struct {
	*corpus.Corpus
	binary, dir   string
	ripgrepBinary string
	rounds        int
	limit         time.Duration

	hashes corpus.Workload
	// text is the path of the repeated corpus, and size is its size.
	text string
	size int
}

type section struct {
	name string
	run  func() error
}

func (b *bench) sections() []section {
	return []section{
		{"greps", b.greps}, {"ripgrep", b.ripgrep}, {"forms", b.forms}, {"flags", b.grepFlags}, {"hyperscan", b.hyperscan},
		{"cores", b.cores}, {"shapes", b.shapes}, {"replay", b.replay}, {"growth", b.growth},
		{"lists", b.lists}, {"cliffs", b.cliffs}, {"rsyslog", b.rsyslog}, {"backlog", b.backlog}, {"history", b.history},
		{"latency", b.latency}, {"lookback", b.lookback}, {"idle", b.idle}, {"nats", b.nats},
	}
}

func main() {
	var b bench
	var only string
	flag.StringVar(&b.binary, "binary", "bin/logkarp", "the logkarp to measure")
	flag.StringVar(&b.ripgrepBinary, "ripgrep", "rg", "the ripgrep to compare with")
	flag.StringVar(&only, "only", "", "run only these sections, with commas between")
	flag.IntVar(&b.rounds, "rounds", 5, "of each measurement, of which the median counts")
	flag.DurationVar(&b.limit, "limit", 20*time.Second, "on each run of a peer")
	flag.Parse()
	var err error
	if flag.NArg() > 0 {
		err = searchInProcess(flag.Args())
	} else {
		err = b.run(only)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(only string) (err error) {
	b.Corpus, err = corpus.Load()
	if err != nil {
		return err
	}
	b.dir, err = os.MkdirTemp("", "logkarp-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	if !b.Real {
		fmt.Printf("%s is not set, so the logs and lists are GENERATED. The figures are not those of real logs.\n", corpus.Variable)
	}
	b.hashes = corpus.Hashes(1_000_000)
	text := slices.Concat(bytes.Repeat(b.Text, copies), []byte(b.lastLines()))
	b.size = len(text)
	b.text, err = b.write("text.log", text)
	if err != nil {
		return err
	}
	fmt.Printf("%d MB of text, warm cache, median of %d.\n", b.size/1e6, b.rounds)
	for _, s := range b.sections() {
		if only == "" || slices.Contains(strings.Split(only, ","), s.name) {
			fmt.Printf("\n## %s\n\n", s.name)
			if sectionErr := s.run(); sectionErr != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", s.name, sectionErr))
			}
		}
	}
	return err
}

// lastLines plants some hashes, and ends the text with a hit of keywords and
// dense, by which a daemon's output shows that it is done.
func (b *bench) lastLines() string {
	var lines strings.Builder
	for i := 0; i < len(b.hashes.Patterns); i += 100_000 {
		fmt.Fprintf(&lines, "sha256=%s\n", b.hashes.Patterns[i])
	}
	return lines.String() + b.Keywords.Patterns[0] + " " + b.Dense.Patterns[0] + "\n"
}

func (b *bench) workloads() []corpus.Workload {
	return []corpus.Workload{b.Keywords, b.Signatures, b.Addresses, b.hashes, b.Dense}
}

// moreWorkloads are lists of other kinds than those of workloads.
func (b *bench) moreWorkloads() []corpus.Workload {
	return []corpus.Workload{b.Short(), b.Eighth(), b.Domains}
}

// write makes a file, and syncs it so that no write-back disturbs a measurement.
func (b *bench) write(name string, data []byte) (string, error) {
	path := filepath.Join(b.dir, name)
	f, err := os.Create(path)
	if err != nil {
		return "", err
	}
	_, err = f.Write(data)
	return path, errors.Join(err, f.Sync(), f.Close())
}

// flags returns the arguments that make a workload's rule, for any of the tools.
func (b *bench) flags(w corpus.Workload) ([]string, error) {
	list, err := b.write(w.Name+".txt", w.List())
	return append(w.Flags(), "-f", list), err
}
