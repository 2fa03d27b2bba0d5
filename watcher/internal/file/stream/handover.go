package stream

import (
	"slices"

	"github.com/logkarp/logkarp/watcher/internal/frame"
)

// A rotation can fall in the middle of a record: between the parts of a
// container's line, between the lines of a stack trace, or, with copytruncate,
// within a line. The next generation's framer then takes that record over.
//
// Until the record ends, neither position moves past its start. After a restart
// both parts are therefore read again, and joined again.

// A handover is a stream's part in a record that spans generations.
type handover struct {
	// isPinned is set while a later generation has its last record, so that Offset stays.
	isPinned bool
	// from has the earlier generations whose last record this one has.
	from []*Stream
}

// mayGoOn reports whether the stream's open record may go on in the next generation.
func (s *Stream) mayGoOn() bool {
	if s.framer == nil {
		return false
	}
	// After a rename, a writer finishes its line in the old file.
	cut := s.framer.Cut()
	return cut == frame.BetweenParts || cut == frame.WithinLine && s.CopyTruncated
}

// AwaitsSuccessor reports whether a stream's last record is to stay open.
func (s *Stream) AwaitsSuccessor() bool {
	later := s.Family.Streams[slices.Index(s.Family.Streams, s)+1:]
	hasBegun := func(next *Stream) bool { return !next.Copy && next.Next() > 0 }
	return s.mayGoOn() && !slices.ContainsFunc(later, hasBegun)
}

// predecessor returns the generation before s that has any content. It returns
// nil if there is none, or if the two may have different writers.
func (s *Stream) predecessor() *Stream {
	earlier := s.Family.Streams[:slices.Index(s.Family.Streams, s)]
	for _, previous := range slices.Backward(earlier) {
		wasCopy := previous.State() == Gone && previous.IsFresh() && !previous.Loss.EndIsLost
		if previous.Copy || wasCopy || previous.IsBlank() {
			continue
		}
		// A file like app.2.log may be a separate log.
		if previous.Path != s.Path && (previous.Ambiguous || s.Ambiguous) {
			return nil
		}
		return previous
	}
	return nil
}

// handOver gives a framer that starts on s the open record of its predecessor.
func (o *Outbox) handOver(s *Stream) {
	previous := s.predecessor()
	if s.Offset > 0 || previous == nil || !previous.mayGoOn() {
		return
	}
	if previous.HasUnread() || previous.Loss.EndIsLost || previous.framer.Settings() != s.framer.Settings() {
		return
	}
	previous.framer.PrepareHandover()
	o.Collect(previous) // Its position moves past all that is complete.
	s.framer.Inherit(previous.framer)
	s.handover.from = slices.Concat(previous.handover.from, []*Stream{previous})
	previous.handover = handover{isPinned: true}
	delete(o.waiting, previous)
}

// endHandover lets the positions of earlier generations move on, once the
// record that began in them has ended.
func (o *Outbox) endHandover(s *Stream) {
	if s.handover.from == nil || s.framer.HoldsInherited() {
		return
	}
	earlier := s.handover.from
	s.handover.from = nil
	for _, previous := range earlier {
		previous.handover.isPinned = false
		o.Collect(previous)
		if !previous.HasFile() || previous.Final || previous.IsForgotten() {
			o.Finish(previous)
		}
	}
}

// discardFramer makes a stream read its unfinished records again.
func (o *Outbox) discardFramer(s *Stream) {
	for _, each := range append(s.handover.from, s) {
		each.framer = nil
		each.handover = handover{}
		delete(o.waiting, each)
	}
}
