package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/corpus"
	"github.com/logkarp/logkarp/matcher"
)

// A searchFunc counts the occurrences in a text.
type searchFunc func(text []byte) int

func compileOurs(w corpus.Workload) (searchFunc, error) {
	m, err := w.Compile()
	return func(text []byte) (n int) {
		m.Each(text, func(matcher.Match) bool {
			n++
			return true
		})
		return n
	}, err
}

// searchInProcess is what bench runs in a child, where the caps apply. Its
// arguments are the engine, the text, and a workload's flags. It prints the
// time to compile, the time to search, and the number of occurrences.
func searchInProcess(args []string) error {
	text, textErr := os.ReadFile(args[1])
	list, listErr := os.ReadFile(args[len(args)-1])
	if err := errors.Join(textErr, listErr); err != nil {
		return err
	}
	w := corpus.Workload{Patterns: strings.Split(strings.TrimSuffix(string(list), "\n"), "\n"), IgnoreCase: slices.Contains(args, "-i"), WholeWord: slices.Contains(args, "-w")}
	compile := compileOurs
	if args[0] == "hyperscan" {
		compile = compileHyperscan
	}
	// In a virtual machine, the first look at a page can cost more than its search.
	if bytes.Count(text, []byte{'\n'}) == 0 {
		return errors.New("the text has no lines")
	}
	began := time.Now()
	search, err := compile(w)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	compiled := time.Now()
	found := search(text)
	searched := time.Now()
	// Hyperscan has no word check, so the counts are compared without one.
	if w.WholeWord && args[0] != "hyperscan" {
		w.WholeWord = false
		search, err = compile(w)
		if err != nil {
			return err
		}
		found = search(text)
	}
	fmt.Println(int64(compiled.Sub(began)), int64(searched.Sub(compiled)), found)
	return nil
}

// timings replaces a result's outputs by their counts, and returns the medians.
func timings(r *result) (compiling, searching time.Duration) {
	compiles := make([]time.Duration, len(r.outputs))
	searches := make([]time.Duration, len(r.outputs))
	for i := range r.outputs {
		_, _ = fmt.Sscan(r.outputs[i], &compiles[i], &searches[i], &r.outputs[i])
	}
	return median(compiles), median(searches)
}

// hyperscan compares the time inside the search call alone.
func (b *bench) hyperscan() error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	header("Workload", "Matcher MB/s", "With AVX2", "Portable", "`hs_scan`", "Ratio", "With AVX2", "Compiling", "Hyperscan", "Ratio")
	for _, w := range append(b.workloads(), b.moreWorkloads()...) {
		flags, err := b.flags(w)
		if err != nil {
			return err
		}
		ours := runner{args: append([]string{self, "logkarp", b.text}, flags...)}
		avx2 := runner{args: ours.args, env: []string{"GODEBUG=cpu.avx512f=off"}}
		portable := runner{args: ours.args, env: []string{"GODEBUG=cpu.avx2=off"}}
		r := b.compare(ours, avx2, portable, runner{args: append([]string{self, "hyperscan", b.text}, flags...)})
		var compiling, searching [4]time.Duration
		done := slices.IndexFunc(append(r, result{failure: "end"}), func(r result) bool { return r.failure != "" })
		for i := range done {
			compiling[i], searching[i] = timings(&r[i])
		}
		if err := agree(r[:max(done, 3)]...); err != nil {
			return fmt.Errorf("%s: %w", w.Name, err)
		}
		peer := []string{r[3].failure, "-", "-", seconds(compiling[0]), "-", "-"}
		if done == len(r) {
			peer = []string{
				rate(b.size, searching[3]), ratio(searching[3], searching[0]), ratio(searching[3], searching[1]),
				seconds(compiling[0]), seconds(compiling[3]), ratio(compiling[3], compiling[0]),
			}
		}
		row(append([]string{w.Name, rate(b.size, searching[0]), rate(b.size, searching[1]), rate(b.size, searching[2])}, peer...)...)
	}
	return nil
}
