package main

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/dev/corpus"
)

// forms compares the keywords in each form of the text with those in plain text.
func (b *bench) forms() error {
	header("Form", "Records", "MB/s", "Plain text, MB/s", "Share of plain", "Resident")
	list, err := b.write("keywords.txt", b.Keywords.List())
	if err != nil {
		return err
	}
	scanForm := func(name string, form corpus.Form) (runner, error) {
		const layout = "[[source]]\nname = 's'\npaths = %q\n%s\n[[rule]]\nname = 'r'\nignore_case = true\npattern_files = %q\n"
		text, textErr := b.write(name+".log", bytes.Repeat(form.Text, copies))
		config, configErr := b.write(name+".toml", fmt.Appendf(nil, layout, text, form.Source, list))
		return b.scan("--config", config), errors.Join(textErr, configErr)
	}
	for _, form := range b.Forms() {
		// Both files are written now, because a file's age in the cache decides how fast it is read.
		plain, plainErr := scanForm("plain", corpus.Form{Text: b.Text})
		wrapped, wrappedErr := scanForm("form", form)
		if err := errors.Join(plainErr, wrappedErr); err != nil {
			return err
		}
		r := b.compare(wrapped, plain)
		if err := errors.Join(agree(r[0]), agree(r[1])); err != nil {
			return fmt.Errorf("%s: %w", form.Name, err)
		}
		size, plainSize := copies*len(form.Text), copies*len(b.Text)
		share := float64(size) / r[0].time.Seconds() / (float64(plainSize) / r[1].time.Seconds())
		row(form.Name, r[0].output(), rate(size, r[0].time), rate(plainSize, r[1].time), fmt.Sprintf("%.2f", share), fmt.Sprint(r[0].peak, " MB"))
	}
	return nil
}

// grepFlags compares scans that print lines or names with one that prints only lines.
func (b *bench) grepFlags() error {
	header("Workload", "Cores", "Lines only, MB/s", "Share with `-n`", "`-l`", "`-o`", "`-C2`")
	for _, w := range []corpus.Workload{corpus.One(), b.Keywords, b.Dense} {
		flags, err := b.flags(w)
		if err != nil {
			return err
		}
		for _, cores := range []string{"0", "0,1"} {
			var runners []runner
			for _, flag := range []string{"-a", "-n", "-l", "-o", "-C2"} { // -a changes nothing.
				runners = append(runners, runner{args: slices.Concat([]string{b.binary, "scan", flag}, flags, []string{b.text}), cores: cores, discards: true})
			}
			results := b.compare(runners...)
			if err := agree(results...); err != nil {
				return err
			}
			cells := []string{w.Name, fmt.Sprint(strings.Count(cores, ",") + 1), rate(b.size, results[0].time)}
			for _, r := range results[1:] {
				cells = append(cells, ratio(results[0].time, r.time))
			}
			row(cells...)
		}
	}
	return nil
}
