package sinks

import (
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
