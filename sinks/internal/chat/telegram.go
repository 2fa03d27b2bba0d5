package chat

import (
	"encoding/json"
	"regexp"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/post"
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

func telegram() service {
	return service{
		format:        configs.FormatTelegram,
		every:         3 * time.Second, // A group takes 20 messages a minute.
		layout:        layout{limit: 4096, size: utf16Size, escape: asIs},
		body:          telegramBody,
		sharedReaders: []post.Reader{readTelegramReply},
	}
}

// telegramBody marks the text as preformatted. Even with no parse_mode, Telegram
// makes mentions, commands and links of any other.
func telegramBody(cfg configs.Sink, m message) ([]byte, error) {
	preformatted := telegramEntity{Type: "pre", Length: utf16Size(m.text)}
	body := telegramMessage{ChatID: cfg.ChatID, Text: m.text, Entities: []telegramEntity{preformatted}}
	if m.link != "" {
		body.Text += "\n" + m.link
	}
	body.LinkPreview.Disabled = true
	return post.Marshal(body)
}

// readTelegramReply goes by the words of the description, because Telegram has
// one code for a wrong chat, a missing right and a bad text alike.
func readTelegramReply(r post.Reply) post.Outcome {
	var answer struct {
		OK          *bool  `json:"ok"`
		Code        int    `json:"error_code"`
		Description string `json:"description"`
	}
	if json.Unmarshal(r.Body, &answer) != nil || answer.OK == nil || *answer.OK {
		return post.Undecided
	}
	if r.LooksDelivered() && answer.Code >= 400 {
		r.Status = answer.Code // A proxy has replaced the status.
	}
	if !r.IsBadRequest() {
		return post.OutcomeOfStatus(r.Status)
	}
	aboutText := regexp.MustCompile(`(?i)too[ _]long|entit|empty text|text is empty|text must|UTF-8`)
	aboutChat := regexp.MustCompile(`(?i)(\b|_)(chat|channel|group|supergroup|peer|user|bots?|rights|topic|thread|forum)(\b|_)|logged out`)
	if !aboutText.MatchString(answer.Description) && aboutChat.MatchString(answer.Description) {
		return post.SinkIsWrong
	}
	return post.EventIsWrong
}
