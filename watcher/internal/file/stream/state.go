package stream

import "time"

// A State is where a stream stands in its life.
//
//	Unchecked ──► Pending ◄──► MaybeCopy
//	                 │
//	                 ▼
//	              Reading
//
//	any of those ──► Missing ──► Gone
//	      ▲             │         │
//	      └─────────────┴─────────┘  a file with its content turns up
type State uint8

const (
	// Unchecked is a stream whose file has not been looked into in this run.
	Unchecked State = iota
	// Pending waits for a survey that finds nothing new in its family. Until then
	// an earlier generation may still turn up.
	Pending
	// MaybeCopy may be a copy that is being made. It waits for what happens to its original.
	MaybeCopy
	// Reading is read whenever it grows.
	Reading
	// Missing has lost its file, and is searched for.
	Missing
	// Gone is given up. It is remembered for a while, in case its file comes back.
	Gone
)

// A lifecycle is a stream's state, with the only ways to change it.
type lifecycle struct {
	state State
	// withFile is the state that it has, or goes back to, while a file holds it.
	withFile State
}

// State returns where the stream stands.
func (l *lifecycle) State() State { return l.state }

// HasFile reports whether the stream is neither Missing nor Gone.
func (l *lifecycle) HasFile() bool { return l.state != Missing && l.state != Gone }

// IsChecked reports whether the stream has left Unchecked.
func (l *lifecycle) IsChecked() bool { return l.withFile != Unchecked }

// HasReachedReading reports whether the stream has reached Reading.
func (l *lifecycle) HasReachedReading() bool { return l.withFile == Reading }

// MarkChecked notes that its file has the content. Unchecked becomes Pending.
func (l *lifecycle) MarkChecked() {
	if l.withFile == Unchecked {
		l.enter(Pending)
	}
}

// AwaitCopy makes a Pending stream wait.
func (l *lifecycle) AwaitCopy() { l.enter(MaybeCopy) }

// EndCopyWait makes a MaybeCopy stream Pending again.
func (l *lifecycle) EndCopyWait() {
	if l.withFile == MaybeCopy {
		l.enter(Pending)
	}
}

// StartReading lets the stream be read.
func (l *lifecycle) StartReading() { l.enter(Reading) }

func (l *lifecycle) enter(next State) {
	l.withFile = next
	if l.HasFile() {
		l.state = next
	}
}

// MaxSearches is the number of surveys that search for a stream. Files move
// while they are being searched, so one may miss it.
const MaxSearches = 3

// A Loss is what is known of how a stream has lost its file, or its name.
type Loss struct {
	// SearchesLeft is how many surveys are still to search for it.
	SearchesLeft int
	// EmptyAt is when it was last known to be empty, in Unix nanoseconds, if it has
	// been written to while no daemon looked. It may then have been copied and truncated too.
	EmptyAt int64
	// Truncated is set if its holder is still there, with other content.
	Truncated bool
	// Rewritten is set if its holder has been written anew with the same bytes.
	Rewritten bool
	// Deleted is set if its file had no name left at the last look.
	Deleted bool
	// Relocated is set if a search has found where it went.
	Relocated bool
	// Unwatched is set if its file was not open then, so that it may have grown first.
	Unwatched bool
	// EndIsLost is set once its last lines have been reported as a gap.
	EndIsLost bool
}

// MarkMissing notes that no file is known to hold the stream any more.
func (s *Stream) MarkMissing(now time.Time) {
	s.state = Missing
	s.LostAt = now.Unix()
	s.Loss.SearchesLeft = MaxSearches
	s.Loss.Relocated = false
	s.Followed = false
	s.NeedsCheck = false
	s.rewrite.certainAt = time.Time{}
	if s.grown != nil {
		// Those further bytes may have been the next generation's.
		s.Size = max(s.FileSize, s.Read)
		s.grown = nil
	}
}

// MarkGone ends the search for a Missing stream.
func (s *Stream) MarkGone() {
	s.state = Gone
	s.Loss.SearchesLeft = 0
}

// MarkFound notes that the stream has a file, perhaps another than before.
func (s *Stream) MarkFound() {
	s.state = s.withFile
	s.LostAt = 0
	s.Loss.SearchesLeft = 0
	s.Loss.Unwatched = false
	s.Loss.Relocated = false
	s.Loss.Deleted = false
}
