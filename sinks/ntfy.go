package sinks

import (
	"fmt"
	"time"
)

type ntfyMessage struct {
	Topic    string `json:"topic"`
	Title    string `json:"title"`
	Message  string `json:"message"`
	Priority int    `json:"priority"`
}

func (w *webhook) useNtfy() {
	w.useChat(chat{
		// The server allows a burst of 60, but each one rings a phone.
		every: 5 * time.Second, burst: 3,
		// A message may have 4,096 bytes. Counting them as JSON also keeps the
		// body under its 8,192.
		limit: 4000, size: jsonSize, escape: asIs,
		body: func(text string, events []*Event) ([]byte, error) {
			top := tally(events)[0].first
			title := prefix(top.title(), 200)
			if len(events) > 1 {
				title += fmt.Sprintf(", and %d more", len(events)-1)
			}
			const low = 2 // priorities go from 1 to 5
			return marshal(ntfyMessage{Topic: w.cfg.Topic, Title: title, Message: text, Priority: low + urgency(top.Severity)})
		},
	})
}
