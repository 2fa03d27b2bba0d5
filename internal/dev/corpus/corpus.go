// Package corpus supplies the logs and pattern lists of the benchmark
// workloads. They are real where LOGKARP_CORPUS names a folder laid out as
// docs/performance.md describes, and generated otherwise.
package corpus

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/matcher"
)

// Variable is the environment variable that names the corpus folder.
const Variable = "LOGKARP_CORPUS"

// A Workload is a list of patterns and the options to search with.
type Workload struct {
	Name       string
	Patterns   []string
	IgnoreCase bool
	WholeWord  bool
}

// Flags returns the workload's options as grep and logkarp spell them.
func (w Workload) Flags() []string {
	var flags []string
	if w.IgnoreCase {
		flags = append(flags, "-i")
	}
	if w.WholeWord {
		flags = append(flags, "-w")
	}
	return flags
}

// Compile builds a matcher for the workload.
func (w Workload) Compile() (*matcher.Matcher, error) {
	patterns := make([]matcher.Pattern, len(w.Patterns))
	for i, text := range w.Patterns {
		patterns[i] = matcher.Pattern{Text: text, IgnoreCase: w.IgnoreCase, WholeWord: w.WholeWord}
	}
	return matcher.Compile(patterns)
}

// List returns the patterns as the content of a list file.
func (w Workload) List() []byte { return []byte(strings.Join(w.Patterns, "\n") + "\n") }

// A Corpus is one copy of the text, and the workloads whose lists are files.
type Corpus struct {
	Real                                            bool
	Text                                            []byte
	Keywords, Signatures, Addresses, Domains, Dense Workload
}

// Load reads the corpus, or generates one if Variable is unset.
func Load() (*Corpus, error) {
	c := &Corpus{
		Keywords:   Workload{Name: "keywords", IgnoreCase: true},
		Signatures: Workload{Name: "signatures", IgnoreCase: true},
		Addresses:  Workload{Name: "addresses", WholeWord: true},
		Domains:    Workload{Name: "domains", IgnoreCase: true},
		Dense:      Workload{Name: "dense", IgnoreCase: true, Patterns: []string{"error", "warn", "fail"}},
	}
	dir := os.Getenv(Variable)
	if dir == "" {
		c.generate()
		return c, nil
	}
	c.Real = true
	logs, err := os.ReadDir(filepath.Join(dir, "logs"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Variable, err)
	}
	if len(logs) == 0 {
		return nil, fmt.Errorf("%s: %s holds no logs", Variable, filepath.Join(dir, "logs"))
	}
	for _, log := range logs {
		text, err := os.ReadFile(filepath.Join(dir, "logs", log.Name()))
		if err != nil {
			return nil, err
		}
		c.Text = append(append(c.Text, bytes.TrimSuffix(text, []byte("\n"))...), '\n')
	}
	for _, w := range []*Workload{&c.Keywords, &c.Signatures, &c.Addresses, &c.Domains} {
		list, err := os.ReadFile(filepath.Join(dir, "patterns", w.Name+".txt"))
		if err != nil {
			return nil, err
		}
		w.Patterns = strings.Split(strings.TrimSpace(string(list)), "\n")
	}
	return c, nil
}

// Hashes returns the hex SHA-256 of each of the decimal strings below n.
func Hashes(n int) Workload {
	const size = 2 * sha256.Size
	all := make([]byte, 0, n*size)
	for i := range n {
		sum := sha256.Sum256([]byte(strconv.Itoa(i)))
		all = hex.AppendEncode(all, sum[:])
	}
	w := Workload{Name: "hashes", Patterns: make([]string, n)}
	text := string(all)
	for i := range n {
		w.Patterns[i] = text[i*size:][:size]
	}
	return w
}
