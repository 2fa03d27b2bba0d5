package history

import (
	"fmt"
	"strconv"
	"strings"
)

// A Position is a place between two events. It stays valid through restarts, and
// after its segment has been removed. The zero Position is before all events.
type Position struct {
	segment segmentID
	offset  int64
}

// String returns a text for [ParsePosition], which is safe in a URL.
func (p Position) String() string { return fmt.Sprintf("%d-%d", p.segment, p.offset) }

// ParsePosition reads what [Position.String] has written.
func ParsePosition(text string) (Position, error) {
	first, second, _ := strings.Cut(text, "-")
	segment, segmentErr := strconv.ParseUint(first, 10, 63)
	offset, offsetErr := strconv.ParseUint(second, 10, 63)
	if segmentErr != nil || offsetErr != nil {
		return Position{}, fmt.Errorf("%q is not a position in the history", text)
	}
	return Position{segment: segmentID(segment), offset: int64(offset)}, nil
}
