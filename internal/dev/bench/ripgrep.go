package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// countWithRipgrep returns a ripgrep that counts matching lines with one thread.
func (b *bench) countWithRipgrep(args ...string) runner {
	return runner{args: slices.Concat([]string{b.ripgrepBinary, "-ac", "--include-zero", "--no-config", "--no-unicode", "-j1"}, args)}
}

// ripgrep compares whole processes where ripgrep is at its best: on a regex, on
// one phrase, and on a small file.
func (b *bench) ripgrep() error {
	header("Workload", "Lines", "logkarp", "ripgrep", "Ratio", "With `--no-mmap`", "Ratio")
	for _, regex := range corpus.Regexes() {
		config, err := b.write("regex.toml", []byte(regexRule(regex)))
		if err != nil {
			return err
		}
		if err := b.againstRipgrep(regex.Name, []string{"--config", config}, []string{"-e", regex.Expression}, b.text); err != nil {
			return err
		}
	}

	const gigabyte, megabyte = 1e9, 1e6
	large, largeErr := b.write("gigabyte.log", bytes.Repeat(b.Text, gigabyte/len(b.Text)+1))
	small, smallErr := b.write("megabyte.log", b.Text[:bytes.LastIndexByte(b.Text[:megabyte], '\n')+1])
	one, oneErr := b.flags(corpus.One())
	keywords, keywordsErr := b.flags(b.Keywords)
	if err := errors.Join(largeErr, smallErr, oneErr, keywordsErr); err != nil {
		return err
	}
	return errors.Join(
		b.againstRipgrep("one, in 1 GB", one, append(one, "-F"), large),
		b.againstRipgrep("one, in 1 MB", one, append(one, "-F"), small),
		b.againstRipgrep("keywords, in 1 MB", keywords, append(keywords, "-F"), small),
	)
}

func regexRule(regex corpus.Regex) string {
	return fmt.Sprintf("[[rule]]\nname = %q\nregex = '%s'\n", regex.Name, regex.Expression)
}

// againstRipgrep prints one row. ourFlags and theirFlags ask each tool for the same search.
func (b *bench) againstRipgrep(name string, ourFlags, theirFlags []string, text string) error {
	results := b.compare(
		b.scan(slices.Concat(ourFlags, []string{text})...),
		b.countWithRipgrep(slices.Concat(theirFlags, []string{text})...),
		b.countWithRipgrep(slices.Concat(theirFlags, []string{"--no-mmap", text})...),
	)
	ours := results[0]
	if err := agree(ours); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	cells := []string{name, ours.output(), seconds(ours.time)}
	for _, peer := range results[1:] {
		against := "-"
		if peer.failure == "" {
			if err := agree(ours, peer); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			against = ratio(peer.time, ours.time)
		}
		cells = append(cells, cmp.Or(peer.failure, seconds(peer.time)), against)
	}
	row(cells...)
	return nil
}
