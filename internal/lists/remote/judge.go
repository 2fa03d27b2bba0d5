package remote

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/lists"
)

// Servers send error pages with the status 200 too. These tests tell them from lists.

// maxMessageLines is more than an error in JSON has.
const maxMessageLines = 100

// read parses a download, and returns an error unless it is a list. previous may be nil.
func (c *content) read(address string, opts lists.Options, previous *lists.List) (*lists.List, error) {
	if isWebPage(c.body) {
		return nil, errors.New("the answer is a web page, and no list")
	}
	// A zip archive in any other reader would be copied to a temporary file.
	list, err := lists.Read(io.NewSectionReader(bytes.NewReader(c.body), 0, int64(len(c.body))), opts)
	hasDot := func(entry string) bool { return strings.Contains(entry, ".") }
	switch {
	case err != nil:
		return nil, err
	case len(list.Entries) == 0:
		return nil, errors.New("the answer holds no entries")
	case previous == nil:
	case opts.Match == "" && isMarkup(list, previous):
		return nil, errors.New("the answer is a piece of HTML or JSON, and no list")
	case c.isApology(list, previous):
		return nil, errors.New("the answer is an error message, and no list")
	case isMostlySkipped(list) && !isMostlySkipped(previous):
		return nil, fmt.Errorf("the answer is unlike the list so far: %d of its lines are no entries", list.Info.Skipped)
	case opts.Match == schema.MatchDomain && !slices.ContainsFunc(list.Entries, hasDot) && slices.ContainsFunc(previous.Entries, hasDot):
		return nil, errors.New("the answer holds only single words, and no names")
	}
	for _, problems := range [][]schema.Problem{list.Warnings, list.Info.FirstSkipped} {
		for i := range problems {
			problems[i].Message = configs.Connection{URL: address}.Scrub(problems[i].Message) // They quote the answer.
		}
	}
	return list, nil
}

func isMostlySkipped(list *lists.List) bool { return list.Info.Skipped > len(list.Entries) }

// isMarkup reports whether the lines of a text list are all one piece of HTML or JSON.
// A list of signatures can look so too, but then its previous version has the like.
func isMarkup(list, previous *lists.List) bool {
	first := list.Entries[0]
	last := list.Entries[len(list.Entries)-1]
	startsAlike := func(entry string) bool { return entry[0] == first[0] }
	if slices.ContainsFunc(previous.Entries, startsAlike) {
		return false
	}
	whole := strings.Join(list.Entries[:min(len(list.Entries), maxMessageLines)], "\n")
	isObject := first[0] == '{' && json.Valid([]byte(whole))
	return isObject || first[0] == '<' && strings.HasSuffix(last, ">")
}

// isApology reports whether an answer is a few plain words that servers refuse with,
// and has nothing of the previous list. Such words may well name the caller's address.
func (c *content) isApology(list, previous *lists.List) bool {
	const longest = 512
	// A comment on an entry can have any words.
	if len(c.body) > longest || bytes.ContainsAny(c.body, "#;\t") {
		return false
	}
	if slices.ContainsFunc(previous.Entries, func(entry string) bool { return slices.Contains(list.Entries, entry) }) {
		return false
	}
	words := strings.ToLower(string(c.body))
	phrases := []string{
		"rate limit", "too many requests", "try again", "service unavailable", "temporarily unavailable", "bad gateway", "gateway timeout",
		"internal server error", "403 forbidden", "404 not found", "401 unauthorized", "is not allowed", "api key", "quota exceeded",
	}
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(words, phrase) })
}

// isWebPage goes by the start alone, since servers call plain lists text/html,
// and a list of signatures may well begin with <script.
func isWebPage(body []byte) bool {
	const sniffSize = 256
	start := bytes.TrimLeft(body[:min(len(body), sniffSize)], " \t\r\n\uFEFF")
	start = bytes.ToLower(start)
	return slices.ContainsFunc([]string{"<!doctype html", "<html", "<head>", "<?xml"}, func(tag string) bool { return bytes.HasPrefix(start, []byte(tag)) })
}

// checkMediaType refuses a message for programs or people in the place of what was a plain list.
func (c *content) checkMediaType(earlier version) error {
	isMessage := func(mediaType string) bool {
		return strings.HasSuffix(mediaType, "json") || strings.HasSuffix(mediaType, "html") || strings.HasSuffix(mediaType, "xml")
	}
	// A whole web page is refused later, with a better reason.
	startsAsMessage := bytes.IndexAny(bytes.TrimSpace(c.body), "{<") == 0 && !isWebPage(c.body)
	if earlier.Sum != "" && isMessage(c.MediaType) && !isMessage(earlier.MediaType) && startsAsMessage {
		return fmt.Errorf("the answer is of the type %s, unlike the list so far", c.MediaType)
	}
	return nil
}
