package remote

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/lists"
)

// Servers send error pages with the status 200 too. These tests tell them from lists.

// read parses a download, and returns an error unless it is a list. previous may be nil.
func (c *content) read(address string, opts lists.Options, previous *lists.List) (*lists.List, error) {
	if isWebPage(c.body) {
		return nil, errors.New("the answer is a web page, and no list")
	}
	list, err := lists.Read(bytes.NewReader(c.body), opts)
	hasDot := func(entry string) bool { return strings.Contains(entry, ".") }
	switch {
	case err != nil:
		return nil, err
	case len(list.Entries) == 0:
		return nil, errors.New("the answer holds no entries")
	case previous == nil:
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
