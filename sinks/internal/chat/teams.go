package chat

import (
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/render"
)

type teamsMessage struct {
	Type        string            `json:"type"`
	Attachments []teamsAttachment `json:"attachments"`
}

type teamsAttachment struct {
	ContentType string    `json:"contentType"`
	Content     teamsCard `json:"content"`
}

type teamsCard struct {
	Type    string        `json:"type"`
	Version string        `json:"version"`
	Body    []teamsBlock  `json:"body"`
	Actions []teamsAction `json:"actions,omitempty"`
}

type teamsAction struct {
	Type  string `json:"type"`
	Title string `json:"title"`
	URL   string `json:"url"`
}

// A teamsBlock is a RichTextBlock. Unlike a TextBlock, it knows no Markdown.
type teamsBlock struct {
	Type    string     `json:"type"`
	Spacing string     `json:"spacing"`
	Inlines []teamsRun `json:"inlines"`
}

type teamsRun struct {
	Type   string `json:"type"`
	Text   string `json:"text"`
	Weight string `json:"weight,omitempty"`
}

func teams() service {
	const blockSize = 100 // This much JSON stands around each line.
	return service{
		format: configs.FormatTeams,
		// A workflow may post 25 times in 300 s, the burst included. It accepts
		// more requests than that, and then fails to post them.
		every: 14 * time.Second,
		burst: 3,
		layout: layout{
			// The whole message may take about 28 KB, counted in UTF-16.
			limit: 13_000,
			size:  func(text string) int { return jsonSize(text) + blockSize*strings.Count(text, "\n") },
			// Cards evaluate {{DATE(…)}} even in plain runs.
			escape: strings.NewReplacer("{{", "{\u200b{\u200b").Replace,
		},
		body:          teamsBody,
		sharedReaders: []post.Reader{readTeamsConnectorReply, readTeamsWorkflowReply},
	}
}

// teamsBody makes a block of each line. The first of a paragraph is its heading.
func teamsBody(_ configs.Sink, m message) ([]byte, error) {
	card := teamsCard{Type: "AdaptiveCard", Version: "1.2"}
	for paragraph := range strings.SplitSeq(m.text, "\n\n") {
		for i, line := range strings.Split(paragraph, "\n") {
			block := teamsBlock{Type: "RichTextBlock", Spacing: "none", Inlines: []teamsRun{{Type: "TextRun", Text: line}}}
			if i == 0 {
				block.Spacing = "medium"
				block.Inlines[0].Weight = "bolder"
			}
			card.Body = append(card.Body, block)
		}
	}
	if m.link != "" {
		card.Actions = []teamsAction{{Type: "Action.OpenUrl", Title: render.LinkLabel, URL: m.link}}
	}
	attachment := teamsAttachment{ContentType: "application/vnd.microsoft.card.adaptive", Content: card}
	return post.Marshal(teamsMessage{Type: "message", Attachments: []teamsAttachment{attachment}})
}

// readTeamsConnectorReply reads the answer of an Office 365 connector, which
// puts the status of a failure in the text of a 200.
func readTeamsConnectorReply(r post.Reply) post.Outcome {
	if r.IsBadRequest() && r.Says("Invalid webhook URL", "Connector configuration not found") {
		return post.SinkIsWrong
	}
	if !r.LooksDelivered() {
		return post.Undecided
	}
	failure := regexp.MustCompile(`^\W*(?:Webhook message delivery failed|Microsoft Teams endpoint returned)(?:.*?HTTP error (\d{3}))?`)
	found := failure.FindSubmatch(r.Body)
	if found == nil {
		return post.Undecided
	}
	status, err := strconv.Atoi(string(found[1]))
	if err != nil {
		return post.RetryLater // The connector could not reach Teams.
	}
	return post.OutcomeOfStatus(status)
}

// readTeamsWorkflowReply knows the 400s for a workflow that is turned off or
// deleted, and for a URL that was not copied whole.
func readTeamsWorkflowReply(r post.Reply) post.Outcome {
	var answer struct {
		Error struct {
			Code string `json:"code"`
		} `json:"error"`
	}
	if !r.IsBadRequest() || json.Unmarshal(r.Body, &answer) != nil {
		return post.Undecided
	}
	if regexp.MustCompile(`^Workflow|ApiVersion|Authoriz|^DirectApi`).MatchString(answer.Error.Code) {
		return post.SinkIsWrong
	}
	return post.Undecided
}
