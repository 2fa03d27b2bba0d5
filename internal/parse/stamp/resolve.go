package stamp

import "time"

const (
	secondsPerDay = 24 * 60 * 60
	// leapYear stands in for a missing year, since it has every date.
	leapYear = 2000

	// maxAhead allows for a writer in another zone, or with a fast clock.
	maxAhead = 48 * time.Hour
	halfYear = 183 * 24 * time.Hour
	// maxDisorder is how far a line may be behind the one before it, and not be
	// taken for the second pass through a repeated hour.
	maxDisorder = 10 * time.Minute
	// maxSkew is how far a live line's stamp may be from the wall clock.
	maxSkew = 5 * time.Minute
	// usualDelay is how long a live line may take to be read.
	usualDelay = 5 * time.Second
)

// A Stamp is a time as a record gives it, which may not be a single instant yet.
type Stamp struct {
	// wall is what the writer's clock showed, in seconds since it showed 1970.
	wall int64
	// zone is nil if the stamp has an offset, which is in seconds east of UTC.
	zone   *time.Location
	offset int32
	nanos  int32
	// yearless is set if wall is in leapYear, for want of a year.
	yearless bool
}

// Resolve returns the stamp's instant, in UTC. It settles a missing year, and
// the hour that repeats at the end of daylight saving time. previous is the
// instant of the log's last hit, or zero. now is the wall clock, or the time at
// which the file was last written.
func (s Stamp) Resolve(previous, now time.Time) time.Time {
	if !s.yearless {
		return s.instant(previous, now)
	}
	latest := s.inLatestYear(previous, now)
	// A line of today is of this year, whatever came before it.
	if previous.IsZero() || latest.Sub(now).Abs() <= 24*time.Hour {
		return latest
	}
	step := latest.Sub(previous)
	if step.Abs() <= halfYear {
		return latest
	}
	for year := previous.Year() - 1; year <= previous.Year()+1; year++ {
		dated, ok := s.inYear(year)
		if !ok {
			continue
		}
		near := dated.instant(previous, now)
		distance := near.Sub(previous)
		// A log does not go back by months. It may well pause for months, so a
		// step forward is undone only for a line that is slightly late.
		continues := step < 0 && distance.Abs() <= halfYear
		isLate := distance <= 0 && distance > -maxAhead
		// One wild stamp must not drag the lines after it into a distant year.
		if (continues || isLate) && year <= latest.Year()+1 {
			return near
		}
	}
	return latest
}

// inLatestYear returns the last instant of a yearless stamp that is not well after now.
func (s Stamp) inLatestYear(previous, now time.Time) time.Time {
	limit := now.Add(maxAhead).UTC()
	for year := limit.Year(); ; year-- {
		dated, ok := s.inYear(year)
		if ok && dated.wall <= limit.Unix() {
			return dated.instant(previous, now)
		}
	}
}

// inYear gives a yearless stamp a year. It fails for 29 February of a common year.
func (s Stamp) inYear(year int) (Stamp, bool) {
	_, month, day := time.Unix(s.wall, 0).UTC().Date()
	if day > daysIn(year, int(month)) {
		return Stamp{}, false
	}
	s.wall = daysSinceEpoch(year, int(month), day)*secondsPerDay + s.wall%secondsPerDay
	s.yearless = false
	return s, true
}

// instant applies the zone to a stamp that has a year.
func (s Stamp) instant(previous, now time.Time) time.Time {
	if s.zone == nil {
		return s.withOffset(int(s.offset))
	}
	before := s.offsetAt(s.wall - secondsPerDay)
	after := s.offsetAt(s.wall + secondsPerDay)
	first := s.withOffset(before)
	if before == after {
		return first
	}
	second := s.withOffset(after)
	switch {
	case s.offsetAt(second.Unix()) != after:
		// In a skipped hour, this reads as a clock that has not been put forward yet.
		return first
	case s.offsetAt(first.Unix()) != before || isSecondPass(first, second, previous, now):
		return second
	default:
		return first
	}
}

func (s Stamp) withOffset(offset int) time.Time {
	return time.Unix(s.wall-int64(offset), int64(s.nanos)).UTC()
}

func (s Stamp) offsetAt(unix int64) int {
	_, offset := time.Unix(unix, 0).In(s.zone).Zone()
	return offset
}

// isSecondPass chooses between the two readings of a time in a repeated hour.
func isSecondPass(first, second, previous, now time.Time) bool {
	if second.Sub(now) > maxSkew && first.Sub(now) <= maxSkew {
		return false // The second pass is yet to come.
	}
	delay := now.Sub(second).Abs()
	if delay <= usualDelay || delay <= maxSkew && delay < first.Sub(previous).Abs() {
		return true
	}
	return previous.Sub(first) > maxDisorder
}
