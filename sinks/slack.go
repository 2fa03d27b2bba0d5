package sinks

import (
	"encoding/json"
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
	// Mattermost and Discord take Slack's format too, and answer in their own.
	w.readers = append(w.readers, readSlackReply, readSlackAPIReply, readMattermostReply, readDiscordReply, readWebPage)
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

// readSlackReply reads an incoming webhook's answer, which is a bare error code.
func readSlackReply(r reply) outcome {
	if !r.isBadRequest() {
		return undecided
	}
	switch strings.TrimSpace(string(r.body)) {
	case "action_prohibited", "channel_is_archived", "channel_not_found", "invalid_token", "messages_tab_disabled",
		"no_active_hooks", "no_service", "no_service_id", "no_team", "posting_to_general_channel_denied",
		"team_disabled", "user_not_found":
		return sinkIsWrong
	}
	return undecided
}

// readSlackAPIReply reads an answer of Slack's Web API, which fails with a 200.
func readSlackAPIReply(r reply) outcome {
	var answer struct {
		OK    *bool  `json:"ok"`
		Error string `json:"error"`
	}
	if !r.looksDelivered() || json.Unmarshal(r.body, &answer) != nil || answer.OK == nil || *answer.OK {
		return undecided
	}
	switch answer.Error {
	case "ratelimited", "rate_limited", "internal_error", "fatal_error", "request_timeout", "service_unavailable":
		return retryLater
	case "invalid_blocks", "invalid_blocks_format", "invalid_payload", "msg_too_long", "msg_blocks_too_long", "no_text":
		return eventIsWrong
	}
	return sinkIsWrong
}
