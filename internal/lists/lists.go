// Package lists reads pattern lists, and threat lists as they are published.
//
// In text mode each line is a pattern. In the typed modes a list may be lines,
// a table or JSON, and gives the addresses, names or digests in it, in their
// normal form. What is not understood is counted and shown, and where a table
// can be read in two ways it is refused. The package links no network code.
package lists

import (
	"cmp"
	"io"
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/archive"
	"github.com/logkarp/logkarp/internal/textfile"
)

// MaxEntries is the most that a list may have.
const MaxEntries = 20_000_000

const defaultLimit = 2 << 30

// Options say how to read a list.
type Options struct {
	// Name is what messages call the list.
	Name string
	// Match is empty for text, or else schema.MatchAddress, MatchDomain or MatchHash.
	Match string
	// Column is a header's name, a JSON key or a number from 1. It may be empty.
	Column string
	// ColumnIsOptional makes Column apply only if the list has entries there.
	ColumnIsOptional bool
	// Limit is the most bytes that the list may have after decompression. Zero means 2 GiB.
	Limit int64
}

// A List is what a file or a download holds.
type List struct {
	// Entries point into the list's text, unless they had to be rewritten.
	Entries []string
	Info    schema.ListInfo
	// Warnings include one for the skipped lines, if there are any.
	Warnings []schema.Problem
}

// Read decompresses, decodes and parses a list. One that is empty, or has only
// comments, is no error. An error is a [schema.Problem].
func Read(r io.Reader, opts Options) (*List, error) {
	raw, err := decompress(r, cmp.Or(opts.Limit, defaultLimit))
	if err != nil {
		return nil, textfile.Problem(opts.Name, err)
	}
	if opts.Match == "" || opts.Match == schema.MatchText {
		return readText(opts.Name, raw)
	}
	text, err := textfile.DecodeLoosely(opts.Name, raw)
	if err != nil {
		return nil, err
	}
	list, err := readTyped(text, opts)
	if opts.Column != "" && opts.ColumnIsOptional && err != nil {
		opts.Column = ""
		return readTyped(text, opts)
	}
	return list, err
}

func decompress(r io.Reader, limit int64) (string, error) {
	size := textfile.Size(r)
	content, err := archive.Decompress(r)
	if err != nil {
		return "", err
	}
	defer content.Close()
	return textfile.ReadAll(content, size, limit)
}

func readTyped(text string, opts Options) (*List, error) {
	c := newCollector(text, opts)
	if err := c.read(); err != nil {
		return nil, err
	}
	return c.finish()
}

// read finds out which form the list has, and reads it in that.
func (c *collector) read() error {
	if startsWithMarkup(c.text) {
		return c.problem(webPageFault)
	}
	if startsWithJSON(c.text) {
		return c.readJSON()
	}
	if t := findTable(c.text, c.opts.Column); t != nil && !c.isAdblock {
		return c.readTable(t)
	}
	c.readLines()
	return nil
}

const webPageFault = "this is an HTML or XML page, and not a list"

// startsWithMarkup reports whether a text starts with a tag that a web page starts with.
func startsWithMarkup(text string) bool {
	text = strings.TrimSpace(text)
	head := strings.ToLower(text[:min(len(text), 16)])
	return hasAnyPrefix(head, "<!doctype", "<html", "<head", "<body", "<?xml", "<!--", "<title", "<meta", "<script", "<h1", "<div", "<br", "<pre")
}

// isWebPage is stricter than startsWithMarkup, since tags are fair patterns in text mode.
func isWebPage(text string) bool {
	text = strings.TrimSpace(text)
	head := strings.ToLower(text[:min(len(text), 16)])
	tail := strings.ToLower(text[max(0, len(text)-1024):])
	return hasAnyPrefix(head, "<!doctype html", "<html") && strings.Contains(tail, "</html>")
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}

// isOneOf reports whether word is among words, which are separated by spaces.
func isOneOf(word, words string) bool {
	for known := range strings.SplitSeq(words, " ") {
		if known == word {
			return true
		}
	}
	return false
}
