package file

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

// goesOn reports whether the stream's open record may go on in the next generation.
func (s *stream) goesOn() bool {
	if s.framer == nil {
		return false
	}
	// After a rename, a writer finishes its line in the old file.
	cut := s.framer.Cut()
	return cut == frame.BetweenParts || cut == frame.WithinLine && s.Truncated
}

// awaitsSuccessor reports whether a stream's last record is to stay open.
func (s *stream) awaitsSuccessor() bool {
	later := s.family.streams[slices.Index(s.family.streams, s)+1:]
	return s.goesOn() && !slices.ContainsFunc(later, func(next *stream) bool { return !next.Copy && next.next() > 0 })
}

// predecessor returns the generation before s that has any content, or nil.
func (s *stream) predecessor() *stream {
	earlier := s.family.streams[:max(0, slices.Index(s.family.streams, s))]
	for _, previous := range slices.Backward(earlier) {
		if !previous.Copy && !previous.blank() {
			return previous
		}
	}
	return nil
}

// takeOver gives a framer that starts on s the open record of its predecessor.
func (f *Follower) takeOver(s *stream) {
	previous := s.predecessor()
	if s.Offset > 0 || previous == nil || !previous.goesOn() {
		return
	}
	// A file like app.2.log may have a writer of its own.
	if previous.Path != s.Path && (previous.doubtful || s.doubtful) {
		return
	}
	if previous.unread() || previous.lostEnd || previous.framer.Settings() != s.framer.Settings() {
		return
	}
	previous.framer.PrepareHandover()
	f.collect(previous) // Its position moves past all that is complete.
	previous.lent = true
	s.framer.Inherit(previous.framer)
	s.lenders = slices.Concat(previous.lenders, []*stream{previous})
	previous.lenders = nil
	delete(f.waiting, previous)
}

// releaseLenders lets the positions of earlier generations move on, once the
// record that began in them has ended.
func (f *Follower) releaseLenders(s *stream) {
	if s.lenders == nil || s.framer.HoldsInherited() {
		return
	}
	lenders := s.lenders
	s.lenders = nil
	for _, lender := range lenders {
		lender.lent = false
		f.collect(lender)
		if lender.Gone != 0 || lender.Sealed || f.streams[lender.id] == nil {
			f.finish(lender)
		}
	}
}

// discardFramer makes a stream read its unfinished records again.
func (f *Follower) discardFramer(s *stream) {
	for _, each := range append(s.lenders, s) {
		each.framer, each.lent = nil, false
		delete(f.waiting, each)
	}
	s.lenders = nil
}
