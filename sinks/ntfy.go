package sinks

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/logkarp/logkarp/internal/plaintext"
)

type ntfyMessage struct {
	Topic    string `json:"topic"`
	Title    string `json:"title"`
	Message  string `json:"message"`
	Priority int    `json:"priority"`
}

func (w *webhook) useNtfy() {
	w.readers = append(w.readers, readNtfyReply, readWebPage)
	w.useChat(chat{
		// The server allows a burst of 60, but each one rings a phone.
		every: 5 * time.Second, burst: 3,
		// A message may have 4,096 bytes. Counting them as JSON also keeps the
		// body under its 8,192.
		limit: 4000, size: jsonSize, escape: asIs,
		body: func(text string, events []*Event) ([]byte, error) {
			top := tally(events)[0].first
			title := plaintext.Prefix(titleOf(top), 200)
			if len(events) > 1 {
				title += fmt.Sprintf(", and %d more", len(events)-1)
			}
			const low = 2 // priorities go from 1 to 5
			return marshal(ntfyMessage{Topic: w.cfg.Topic, Title: title, Message: text, Priority: low + urgency(top.Severity)})
		},
	})
}

// readNtfyReply goes by ntfy's error codes. A few of those for a 400 concern
// the message. The rest concern the topic, or a feature that a header asks for.
func readNtfyReply(r reply) outcome {
	var problem struct {
		Code   int `json:"code"`
		Status int `json:"http"`
	}
	if !r.isBadRequest() || json.Unmarshal(r.body, &problem) != nil || problem.Code/100 != r.status || problem.Status != r.status {
		return undecided
	}
	switch problem.Code {
	case 40007, // a wrong priority
		40011,        // text that is not UTF-8
		40012, 40014, // a message so long that it would become an attachment
		40017, 40024: // a body that is not the expected JSON
		return eventIsWrong
	}
	return sinkIsWrong
}
