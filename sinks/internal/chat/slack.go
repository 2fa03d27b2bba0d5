package chat

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/render"
)

type slackMessage struct {
	Text        string       `json:"text"` // Notifications show this.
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
	Type string `json:"type"`
	Text string `json:"text"`
	// Emoji has to be nil unless the type is plain_text.
	Emoji *bool `json:"emoji,omitempty"`
}

func slack() service {
	return service{
		format: configs.FormatSlack,
		every:  time.Second,
		layout: layout{
			limit: 3000, // This is the limit of a section's text.
			size:  utf16Size,
			// Mentions and links are written in angle brackets, and nothing else is
			// to be escaped.
			escape: strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace,
		},
		body:          slackBody,
		sharedReaders: []post.Reader{readSlackReply},
		// Mattermost and Discord take Slack's format too, and answer in their own.
		privateReaders: []post.Reader{ReadSlackAPIReply, readMattermostReply, readDiscordReply},
	}
}

func slackBody(_ configs.Sink, m message) ([]byte, error) {
	blocks := []slackBlock{{Type: "section", Text: slackText{Type: "plain_text", Text: m.text, Emoji: new(false)}}}
	if m.link != "" {
		link := "<" + strings.ReplaceAll(m.link, "&", "&amp;") + "|" + render.LinkLabel + ">"
		blocks = append(blocks, slackBlock{Type: "section", Text: slackText{Type: "mrkdwn", Text: link}})
	}
	return post.Marshal(slackMessage{Text: m.text, Blocks: blocks, Parse: "none"})
}

// readSlackReply reads an incoming webhook's answer, which is a bare error code.
func readSlackReply(r post.Reply) post.Outcome {
	if !r.IsBadRequest() {
		return post.Undecided
	}
	switch strings.TrimSpace(string(r.Body)) {
	case "action_prohibited", "channel_is_archived", "channel_not_found", "invalid_token", "messages_tab_disabled",
		"no_active_hooks", "no_service", "no_service_id", "no_team", "posting_to_general_channel_denied",
		"team_disabled", "user_not_found":
		return post.SinkIsWrong
	}
	return post.Undecided
}

// ReadSlackAPIReply reads an answer of Slack's Web API, which fails with a 200.
func ReadSlackAPIReply(r post.Reply) post.Outcome {
	var answer struct {
		OK    *bool  `json:"ok"`
		Error string `json:"error"`
	}
	if !r.LooksDelivered() || json.Unmarshal(r.Body, &answer) != nil || answer.OK == nil || *answer.OK {
		return post.Undecided
	}
	switch answer.Error {
	case "ratelimited", "rate_limited", "internal_error", "fatal_error", "request_timeout", "service_unavailable":
		return post.RetryLater
	case "invalid_blocks", "invalid_blocks_format", "invalid_payload", "msg_too_long", "msg_blocks_too_long", "no_text":
		return post.EventIsWrong
	}
	return post.SinkIsWrong
}
