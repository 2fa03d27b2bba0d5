package chat

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/render"
)

type ntfyMessage struct {
	Topic    string `json:"topic"`
	Title    string `json:"title"`
	Message  string `json:"message"`
	Priority int    `json:"priority"`
	Click    string `json:"click,omitempty"`
}

func ntfy() service {
	return service{
		format: configs.FormatNtfy,
		// The server allows a burst of 60, but each one rings a phone.
		every: 5 * time.Second,
		burst: 3,
		// A message may have 4,096 bytes. Counting them as JSON also keeps the
		// body under its 8,192.
		layout:        layout{limit: 4000, size: jsonSize, escape: asIs},
		body:          ntfyBody,
		sharedReaders: []post.Reader{readNtfyReply},
	}
}

func ntfyBody(cfg configs.Sink, m message) ([]byte, error) {
	worst := countByTitle(m.events)[0].first
	title := plaintext.Prefix(render.Title(worst), 200)
	if len(m.events) > 1 {
		title += fmt.Sprintf(", and %d more", len(m.events)-1)
	}
	const lowPriority = 2 // Priorities go from 1 to 5.
	return post.Marshal(ntfyMessage{Topic: cfg.Topic, Title: title, Message: m.text, Priority: lowPriority + render.Urgency(worst.Severity), Click: m.link})
}

// readNtfyReply goes by ntfy's error codes. A few of those for a 400 concern
// the message. The rest concern the topic, or a feature that a header asks for.
func readNtfyReply(r post.Reply) post.Outcome {
	var problem struct {
		Code   int `json:"code"`
		Status int `json:"http"`
	}
	if !r.IsBadRequest() || json.Unmarshal(r.Body, &problem) != nil || problem.Code/100 != r.Status || problem.Status != r.Status {
		return post.Undecided
	}
	switch problem.Code {
	case 40007, // The priority is wrong.
		40011,        // The text is not UTF-8.
		40012, 40014, // The message is so long that it would become an attachment.
		40017, 40024: // The body is not the expected JSON.
		return post.EventIsWrong
	}
	return post.SinkIsWrong
}
