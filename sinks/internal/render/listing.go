package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/gist"
	"github.com/logkarp/logkarp/sinks/event"
)

const (
	// foundField has the address, name or digest that a list holds.
	foundField = "found"
	// maxListText bounds each text that comes from a list. A SHA-512 just fits.
	maxListText = 128
)

// TimeLayout is how people are shown a time, which has to be in UTC.
const TimeLayout = "2006-01-02 15:04:05 UTC"

// listingRemark says what was found in which list, as in "192.0.2.1 is in
// 192.0.2.0/24 (drop.txt: SBL1)". It is empty for the events of other rules.
func listingRemark(e *event.Event) string {
	i := slices.IndexFunc(e.Matches, func(m event.Match) bool { return m.List != "" || m.Note != "" })
	if i < 0 {
		return ""
	}
	m := e.Matches[i]
	entry := gist.Shorten(m.Pattern, maxListText)
	found := gist.Shorten(e.Fields[foundField], maxListText)
	origin := gist.Shorten(m.List, maxListText)
	if m.List != "" && m.Note != "" {
		origin += ": "
	}
	origin += gist.Shorten(m.Note, maxListText)
	switch {
	case found == "", strings.EqualFold(found, entry):
		return fmt.Sprintf("%s is listed (%s)", entry, origin)
	case strings.HasSuffix(found, "."+entry):
		return fmt.Sprintf("%s is under %s (%s)", found, entry, origin)
	default:
		return fmt.Sprintf("%s is in %s (%s)", found, entry, origin)
	}
}

// lookbackRemark says which new entry older records hold, how often, and when.
func lookbackRemark(e *event.Event) string {
	entry := "a new entry"
	if len(e.Matches) > 0 {
		entry = "the new entry " + gist.Shorten(e.Matches[0].Pattern, maxListText)
	}
	remark := fmt.Sprintf("%s was found %d %s in older records", entry, e.Count, plural(e.Count, "time"))
	if !e.LogTime.IsZero() {
		remark += ", last at " + e.LogTime.UTC().Format(TimeLayout)
	}
	return remark
}
