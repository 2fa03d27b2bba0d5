package chat

import (
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestAMessageLinksToItsEventAndADigestToThePage(t *testing.T) {
	page := "https://logs.example.com/" + strings.Repeat("p", 200) + "/"
	e := sinktest.Event(strings.Repeat("long ", 10_000))
	for format, want := range map[string]struct {
		path, end string
		limit     int
	}{
		"slack":      {path: "blocks.1.text.text", end: "<LINK|Open in logkarp>", limit: 3000},
		"mattermost": {path: "text", end: "\n```\n<LINK>", limit: 4000},
		"discord":    {path: "content", end: "\n```\n<LINK>", limit: 2000},
		"teams":      {path: "attachments.0.content.actions.0.url", end: "LINK", limit: 2000},
		"telegram":   {path: "text", end: "\nLINK", limit: 4096},
		"ntfy":       {path: "click", end: "LINK", limit: 2000},
	} {
		s, _ := serviceOf(format)
		for link, events := range map[string][]*event.Event{page + "event/" + e.ID: {e}, page: {e, e, e, e, e, e, e, e}} {
			body, err := s.body(configs.Sink{}, s.newMessage(page, events))
			testenv.Check(t, err)
			got := gjson.GetBytes(body, want.path).Str
			if !strings.HasSuffix(got, strings.ReplaceAll(want.end, "LINK", link)) || units(got) > want.limit {
				t.Errorf("%s: got %s", format, got)
			}
		}
	}
}
