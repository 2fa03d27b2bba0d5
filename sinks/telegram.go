package sinks

import "time"

type telegramMessage struct {
	ChatID      string           `json:"chat_id"`
	Text        string           `json:"text"`
	Entities    []telegramEntity `json:"entities"`
	LinkPreview struct {
		Disabled bool `json:"is_disabled"`
	} `json:"link_preview_options"`
}

type telegramEntity struct {
	Type   string `json:"type"`
	Offset int    `json:"offset"`
	Length int    `json:"length"`
}

func (w *webhook) useTelegram() {
	w.useChat(chat{
		every: 3 * time.Second, // a group takes 20 messages a minute
		limit: 4096, size: utf16Size, escape: asIs,
		body: func(text string, _ []*Event) ([]byte, error) {
			// Even with no parse_mode, Telegram makes mentions, commands and
			// links of plain text. It leaves preformatted text alone.
			message := telegramMessage{ChatID: w.cfg.ChatID, Text: text, Entities: []telegramEntity{{"pre", 0, utf16Size(text)}}}
			message.LinkPreview.Disabled = true
			return marshal(message)
		},
	})
}
