package render

import (
	"net/url"
	"strings"

	"github.com/logkarp/logkarp/sinks/event"
)

// LinkLabel stands for a link where the address can be hidden.
const LinkLabel = "Open in logkarp"

// PageLink returns the address of the page, or "" if webURL is empty.
func PageLink(webURL string) string {
	if webURL == "" {
		return ""
	}
	return strings.TrimRight(webURL, "/") + "/"
}

// EventLink returns the address of an event on the page, or "" if webURL is empty.
// A test event is in no history, so its link leads to the page itself.
func EventLink(webURL string, e *event.Event) string {
	if webURL == "" || e.Kind == event.KindTest {
		return PageLink(webURL)
	}
	return PageLink(webURL) + "event/" + url.PathEscape(e.ID)
}
