package sinks

import (
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"time"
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
	Type    string       `json:"type"`
	Version string       `json:"version"`
	Body    []teamsBlock `json:"body"`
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

func (w *webhook) useTeams() {
	w.readers = append(w.readers, readTeamsConnectorReply, readTeamsWorkflowReply, readWebPage)

	const blockSize = 100 // the JSON around one line
	w.useChat(chat{
		// A workflow may post 25 times in 300 s, the burst included. It accepts
		// more requests than that, and then fails to post them.
		every: 14 * time.Second, burst: 3,
		// The whole message may take about 28 KB, counted in UTF-16.
		limit: 13_000,
		size:  func(text string) int { return jsonSize(text) + blockSize*strings.Count(text, "\n") },
		// Cards evaluate {{DATE(…)}} even in plain runs.
		escape: strings.NewReplacer("{{", "{\u200b{\u200b").Replace,
		body: func(text string, _ []*Event) ([]byte, error) {
			card := teamsCard{Type: "AdaptiveCard", Version: "1.2"}
			for paragraph := range strings.SplitSeq(text, "\n\n") {
				spacing, weight := "medium", "bolder"
				for line := range strings.SplitSeq(paragraph, "\n") {
					card.Body = append(card.Body, teamsBlock{"RichTextBlock", spacing, []teamsRun{{"TextRun", line, weight}}})
					spacing, weight = "none", ""
				}
			}
			return marshal(teamsMessage{"message", []teamsAttachment{{"application/vnd.microsoft.card.adaptive", card}}})
		},
	})
}

// readTeamsConnectorReply reads the answer of an Office 365 connector, which
// puts the status of a failure in the text of a 200.
func readTeamsConnectorReply(r reply) outcome {
	if r.isBadRequest() && r.says("Invalid webhook URL", "Connector configuration not found") {
		return sinkIsWrong
	}
	if !r.looksDelivered() {
		return undecided
	}
	failure := regexp.MustCompile(`^\W*(?:Webhook message delivery failed|Microsoft Teams endpoint returned)(?:.*?HTTP error (\d{3}))?`)
	found := failure.FindSubmatch(r.body)
	if found == nil {
		return undecided
	}
	status, err := strconv.Atoi(string(found[1]))
	if err != nil {
		return retryLater // the connector could not reach Teams
	}
	return outcomeOfStatus(status)
}

// readTeamsWorkflowReply knows the 400s for a workflow that is turned off or
// deleted, and for a URL that was not copied whole.
func readTeamsWorkflowReply(r reply) outcome {
	var answer struct {
		Error struct {
			Code string `json:"code"`
		} `json:"error"`
	}
	if !r.isBadRequest() || json.Unmarshal(r.body, &answer) != nil {
		return undecided
	}
	if regexp.MustCompile(`^Workflow|ApiVersion|Authoriz|^DirectApi`).MatchString(answer.Error.Code) {
		return sinkIsWrong
	}
	return undecided
}
