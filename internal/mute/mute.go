// Package mute hushes rules for a while, and sums up what they would have sent.
package mute

import "time"

// A Mute hushes the rules that a glob matches.
type Mute struct {
	Rule string `json:"rule"`
	// Group narrows it to the events that have all of these values.
	Group  map[string]string `json:"group,omitempty"`
	Until  time.Time         `json:"until"`
	Reason string            `json:"reason,omitempty"`
	// Hits counts what it has held back so far.
	Hits int64 `json:"hits"`
}
