package sinks

import (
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
	const blockSize = 100 // the JSON around one line
	w.useChat(chat{
		every: time.Second,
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
