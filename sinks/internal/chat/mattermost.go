package chat

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/post"
)

type mattermostMessage struct {
	Text string `json:"text"`
}

// mattermost puts the text in a code block, the only place where Mattermost
// makes neither mentions nor links.
func mattermost() service {
	return service{
		format: configs.FormatMattermost,
		every:  time.Second,
		layout: layout{
			// An older server splits a post at 4,000 characters, which would leave
			// the second part outside the block.
			limit: 4000 - len(codeBlock("")),
			// The server rewrites <a|b> as [b](a), which is one character longer.
			size: func(text string) int { return utf16Size(text) + strings.Count(text, "|") },
			// A zero-width space keeps backticks from ending the block, and keeps the
			// server from rewriting Slack's <!channel> and <@user>.
			escape: strings.NewReplacer("`", "`\u200b", "<!", "<\u200b!", "<@", "<\u200b@").Replace,
		},
		body:          mattermostBody,
		sharedReaders: []post.Reader{readMattermostReply},
	}
}

func mattermostBody(_ configs.Sink, m message) ([]byte, error) {
	return post.Marshal(mattermostMessage{Text: codeBlock(m.text) + linkLine(m.link)})
}

// readMattermostReply knows the 400s for a hook or a channel that has gone.
func readMattermostReply(r post.Reply) post.Outcome {
	var problem struct {
		ID string `json:"id"`
	}
	if !r.IsBadRequest() || json.Unmarshal(r.Body, &problem) != nil {
		return post.Undecided
	}
	switch problem.ID {
	case "web.incoming_webhook.invalid.app_error",
		"web.incoming_webhook.channel.app_error",
		"web.incoming_webhook.channel_locked.app_error",
		"web.incoming_webhook.disabled.app_error",
		"web.incoming_webhook.media_type.app_error",
		"web.incoming_webhook.permissions.app_error",
		"web.incoming_webhook.user.app_error",
		"api.post.create_post.can_not_post_to_deleted.error":
		return post.SinkIsWrong
	case "web.incoming_webhook.general.app_error":
		// A newer server hides every cause behind this id. The one cause that
		// concerns the event is a message with no text.
		var sent mattermostMessage
		if json.Unmarshal(r.Request, &sent) == nil && sent.Text != "" {
			return post.SinkIsWrong
		}
	}
	return post.Undecided
}
