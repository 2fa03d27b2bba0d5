package sinks

import (
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
)

// An Event is what one rule made of one record, or of a span of time.
type Event = event.Event

// A Match is one occurrence of a pattern in an [Event].
type Match = event.Match

// Kinds of event.
const (
	KindMatch     = event.KindMatch
	KindThreshold = event.KindThreshold
	KindSummary   = event.KindSummary
	KindAbsent    = event.KindAbsent
	KindRecovered = event.KindRecovered
	KindTest      = event.KindTest
)

// AppendVisible appends s with its control characters and invalid bytes
// escaped, so that it stays one line of plain text wherever it is shown.
func AppendVisible(dst []byte, s string) []byte { return plaintext.AppendVisible(dst, s) }
