package sinks

import (
	"strings"
	"time"
)

type slackMessage struct {
	Text        string       `json:"text"` // for notifications
	Blocks      []slackBlock `json:"blocks"`
	Markup      bool         `json:"mrkdwn"`
	Parse       string       `json:"parse"`
	LinkNames   bool         `json:"link_names"`
	UnfurlLinks bool         `json:"unfurl_links"`
	UnfurlMedia bool         `json:"unfurl_media"`
}

type slackBlock struct {
	Type string    `json:"type"`
	Text slackText `json:"text"`
}

type slackText struct {
	Type  string `json:"type"`
	Text  string `json:"text"`
	Emoji bool   `json:"emoji"`
}

func (w *webhook) useSlack() {
	w.useChat(chat{
		every: time.Second,
		limit: 3000, size: utf16Size, // of a section's text
		// Mentions and links are written in angle brackets, and nothing else is
		// to be escaped.
		escape: strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace,
		body: func(text string, _ []*Event) ([]byte, error) {
			plain := slackBlock{Type: "section", Text: slackText{Type: "plain_text", Text: text}}
			return marshal(slackMessage{Text: text, Blocks: []slackBlock{plain}, Parse: "none"})
		},
	})
}
