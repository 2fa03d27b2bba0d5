package sinks

import (
	"encoding/json"
	"regexp"
	"time"
)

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
	w.readers = append(w.readers, readTelegramReply, readWebPage)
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

// readTelegramReply goes by the words of the description, because Telegram has
// one code for a wrong chat, a missing right and a bad text alike.
func readTelegramReply(r reply) outcome {
	var answer struct {
		OK          *bool  `json:"ok"`
		Code        int    `json:"error_code"`
		Description string `json:"description"`
	}
	if json.Unmarshal(r.body, &answer) != nil || answer.OK == nil || *answer.OK {
		return undecided
	}
	if r.looksDelivered() && answer.Code >= 400 {
		r.status = answer.Code // a proxy has replaced the status
	}
	if !r.isBadRequest() {
		return outcomeOfStatus(r.status)
	}
	aboutText := regexp.MustCompile(`(?i)too[ _]long|entit|empty text|text is empty|text must|UTF-8`)
	aboutChat := regexp.MustCompile(`(?i)(\b|_)(chat|channel|group|supergroup|peer|user|bots?|rights|topic|thread|forum)(\b|_)|logged out`)
	if !aboutText.MatchString(answer.Description) && aboutChat.MatchString(answer.Description) {
		return sinkIsWrong
	}
	return eventIsWrong
}
