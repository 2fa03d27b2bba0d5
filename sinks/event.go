package sinks

import (
	"io"
	"time"

	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// An Event is what one rule made of one record, or of a span of time.
type Event = event.Event

// A Match is one occurrence of a pattern in an [Event].
type Match = event.Match

// A Precursor is what an [Event] says of the hits that came before it.
type Precursor = event.Precursor

// Kinds of event.
const (
	KindMatch     = event.KindMatch
	KindThreshold = event.KindThreshold
	KindSummary   = event.KindSummary
	KindAbsent    = event.KindAbsent
	KindRecovered = event.KindRecovered
	KindMissing   = event.KindMissing
	KindLookback  = event.KindLookback
	KindTrouble   = event.KindTrouble
	KindTest      = event.KindTest
)

// Encoded is an event as its AppendJSON writes it. Events are queued in this
// form, and most are delivered without being decoded again.
type Encoded = sink.Encoded

// TestEvent returns an event that is marked as a test.
func TestEvent(host string, now time.Time) *Event { return sink.TestEvent(host, now) }

// A Printer writes events as lines, in the format json, text or raw.
type Printer = render.Printer

// NewPrinter returns the printer that suits w. An empty format means text on a
// terminal, and JSON elsewhere.
func NewPrinter(w io.Writer, format string) Printer { return render.NewPrinter(w, format) }

// AppendVisible appends s with its control characters and invalid bytes
// escaped, so that it stays one line of plain text wherever it is shown.
//
// Deprecated: Sinks escape their text themselves, so a caller need not.
func AppendVisible(dst []byte, s string) []byte { return plaintext.AppendVisible(dst, s) }
