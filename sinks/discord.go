package sinks

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"time"
)

type discordMessage struct {
	Content         string `json:"content"`
	Flags           int    `json:"flags"`
	AllowedMentions struct {
		Parse []string `json:"parse"`
	} `json:"allowed_mentions"`
}

func (w *webhook) useDiscord() {
	w.readers = append(w.readers, readDiscordReply, readWebPage)

	// A copied URL names no version of the API. It would get an old one, which
	// counts the wait after a 429 in milliseconds.
	w.url.Path = regexp.MustCompile(`^/api(/v[1-7])?/webhooks/`).ReplaceAllString(w.url.Path, "/api/v10/webhooks/")

	// Without wait, a message that could not be saved looks like a success.
	query := w.url.Query()
	query.Set("wait", "true")
	w.url.RawQuery = query.Encode()

	const opening, closing, suppressEmbeds = "```\n", "\n```", 1 << 2
	w.useChat(chat{
		every: 2 * time.Second, // a channel takes 30 messages a minute
		limit: 2000 - len(opening+closing), size: utf16Size,
		// Only three backticks in a row mean anything inside a code block. A
		// zero-width space keeps them apart.
		escape: strings.NewReplacer("`", "`\u200b").Replace,
		body: func(text string, _ []*Event) ([]byte, error) {
			message := discordMessage{Content: opening + text + closing, Flags: suppressEmbeds}
			message.AllowedMentions.Parse = []string{}
			return marshal(message)
		},
	})
}

// readDiscordReply goes by Discord's JSON error codes.
func readDiscordReply(r reply) outcome {
	var problem struct {
		Code   int `json:"code"`
		Errors struct {
			WebhookID json.RawMessage `json:"webhook_id"`
			Token     json.RawMessage `json:"webhook_token"`
			ThreadID  json.RawMessage `json:"thread_id"`
		} `json:"errors"`
		// Old versions of the API name a wrong part of the URL at the top.
		WebhookID []string `json:"webhook_id"`
	}
	if !r.isBadRequest() && r.status != http.StatusForbidden {
		return undecided
	}
	if json.Unmarshal(r.body, &problem) != nil {
		return undecided
	}
	if problem.WebhookID != nil || problem.Errors.WebhookID != nil || problem.Errors.Token != nil || problem.Errors.ThreadID != nil {
		return sinkIsWrong
	}
	switch problem.Code {
	case 10003, 10004, 10015, // an unknown channel, server or webhook
		50001, 50013, 50027, // no access, no permission, or a wrong token
		50008, 50024, // a kind of channel that takes no such message
		50041,         // a wrong version of the API
		50083, 160005, // an archived or locked thread
		220001, 220002, 220003, 220004: // a forum channel and its threads
		return sinkIsWrong
	case 200000, 240000: // blocked by moderation, or by the filter of harmful links
		return eventIsWrong
	}
	return undecided
}
