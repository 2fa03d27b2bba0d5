package sinks

import (
	"encoding/json"
	"strings"
	"time"
)

type mattermostMessage struct {
	Text string `json:"text"`
}

// useMattermost puts the text in a code block, the only place where Mattermost
// makes neither mentions nor links.
func (w *webhook) useMattermost() {
	w.readers = append(w.readers, readMattermostReply, readWebPage)

	const opening, closing = "```\n", "\n```"
	w.useChat(chat{
		every: time.Second,
		// An older server splits a post at 4,000 characters, which would leave
		// the second part outside the block.
		limit: 4000 - len(opening+closing),
		// The server rewrites <a|b> as [b](a), which is one character longer.
		size: func(text string) int { return utf16Size(text) + strings.Count(text, "|") },
		// A zero-width space keeps backticks from ending the block, and keeps the
		// server from rewriting Slack's <!channel> and <@user>.
		escape: strings.NewReplacer("`", "`\u200b", "<!", "<\u200b!", "<@", "<\u200b@").Replace,
		body: func(text string, _ []*Event) ([]byte, error) {
			return marshal(mattermostMessage{Text: opening + text + closing})
		},
	})
}

// readMattermostReply knows the 400s for a hook or a channel that has gone.
func readMattermostReply(r reply) outcome {
	var problem struct {
		ID string `json:"id"`
	}
	if !r.isBadRequest() || json.Unmarshal(r.body, &problem) != nil {
		return undecided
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
		return sinkIsWrong
	case "web.incoming_webhook.general.app_error":
		// A newer server hides every cause behind this id. The one cause that
		// concerns the event is a message with no text.
		var sent mattermostMessage
		if json.Unmarshal(r.request, &sent) == nil && sent.Text != "" {
			return sinkIsWrong
		}
	}
	return undecided
}
