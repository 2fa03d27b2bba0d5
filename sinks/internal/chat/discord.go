package chat

import (
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/post"
)

type discordMessage struct {
	Content         string `json:"content"`
	Flags           int    `json:"flags"`
	AllowedMentions struct {
		Parse []string `json:"parse"`
	} `json:"allowed_mentions"`
}

func discord() service {
	return service{
		format: configs.FormatDiscord,
		every:  2 * time.Second, // A channel takes 30 messages a minute.
		layout: layout{
			limit: 2000 - len(codeBlock("")),
			size:  utf16Size,
			// Only three backticks in a row mean anything inside a code block. A
			// zero-width space keeps them apart.
			escape: strings.NewReplacer("`", "`\u200b").Replace,
		},
		body:          discordBody,
		adjustURL:     adjustDiscordURL,
		sharedReaders: []post.Reader{readDiscordReply},
	}
}

func discordBody(_ configs.Sink, m message) ([]byte, error) {
	const suppressEmbeds = 1 << 2
	body := discordMessage{Content: codeBlock(m.text) + linkLine(m.link), Flags: suppressEmbeds}
	body.AllowedMentions.Parse = []string{}
	return post.Marshal(body)
}

func adjustDiscordURL(u *url.URL) {
	// A copied URL names no version of the API. It would get an old one, which
	// counts the wait after a 429 in milliseconds.
	u.Path = regexp.MustCompile(`^/api(/v[1-7])?/webhooks/`).ReplaceAllString(u.Path, "/api/v10/webhooks/")

	// Without wait, a message that could not be saved looks like a success.
	query := u.Query()
	query.Set("wait", "true")
	u.RawQuery = query.Encode()
}

// readDiscordReply goes by Discord's JSON error codes.
func readDiscordReply(r post.Reply) post.Outcome {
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
	if !r.IsBadRequest() && r.Status != http.StatusForbidden {
		return post.Undecided
	}
	if json.Unmarshal(r.Body, &problem) != nil {
		return post.Undecided
	}
	if problem.WebhookID != nil || problem.Errors.WebhookID != nil || problem.Errors.Token != nil || problem.Errors.ThreadID != nil {
		return post.SinkIsWrong
	}
	switch problem.Code {
	case 10003, 10004, 10015, // The channel, server or webhook is unknown.
		50001, 50013, 50027, // Access or a permission is lacking, or the token is wrong.
		50008, 50024, // This kind of channel takes no such message.
		50041,         // The version of the API is wrong.
		50083, 160005, // The thread is archived or locked.
		220001, 220002, 220003, 220004: // A forum channel needs a thread.
		return post.SinkIsWrong
	case 200000, 240000: // Moderation or the filter of harmful links has blocked it.
		return post.EventIsWrong
	}
	return post.Undecided
}
