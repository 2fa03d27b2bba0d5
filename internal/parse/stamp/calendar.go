package stamp

import "time"

// A year outside of these is a mistake, or no year at all.
const (
	minYear = 1970
	maxYear = 2200
)

// A reading holds the parts of a stamp as they are read.
type reading struct {
	zones *zones

	year, month, day     int
	hour, minute, second int
	nanos                int
	yearless             bool
	// hostMayFollow is set for syslog's form, after which a word is usually a host.
	hostMayFollow bool

	// zone is nil unless the stamp names one. offset counts only with hasOffset.
	zone      *time.Location
	offset    int
	hasOffset bool
	// unclearZone is set for an abbreviation that several zones use.
	unclearZone bool
}

// stamp checks the reading against the calendar.
func (r *reading) stamp() (Stamp, Outcome) {
	if r.yearless {
		r.year = leapYear
	}
	if r.year < minYear || r.year > maxYear || r.month < 1 || r.month > 12 {
		return Stamp{}, Misfit
	}
	if r.day < 1 || r.day > daysIn(r.year, r.month) || r.hour > 23 || r.minute > 59 || r.second > 60 {
		return Stamp{}, Misfit
	}
	if r.unclearZone {
		return Stamp{}, Ambiguous
	}
	clock := r.hour*3600 + r.minute*60 + min(r.second, 59) // Unix time has no leap seconds.
	s := Stamp{
		wall:     daysSinceEpoch(r.year, r.month, r.day)*secondsPerDay + int64(clock),
		nanos:    int32(r.nanos),
		yearless: r.yearless,
	}
	switch {
	case r.hasOffset:
		s.offset = int32(r.offset)
	case r.zone != nil:
		s.zone = r.zone
	default:
		s.zone = r.zones.local
	}
	return s, Found
}

func daysIn(year, month int) int {
	switch time.Month(month) {
	case time.February:
		if year%4 == 0 && (year%100 != 0 || year%400 == 0) {
			return 29
		}
		return 28
	case time.April, time.June, time.September, time.November:
		return 30
	default:
		return 31
	}
}

func daysSinceEpoch(year, month, day int) int64 {
	return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay
}

// monthNumber returns 1 to 12 for an English name or its abbreviation, or else 0.
func monthNumber(word []byte) int {
	if len(word) < 3 {
		return 0
	}
	const initials = "janfebmaraprmayjunjulaugsepoctnovdec"
	if i := indexOfInitials(initials, word); i >= 0 && abbreviates(word, time.Month(i+1).String()) {
		return i + 1
	}
	return 0
}

func isWeekday(word []byte) bool {
	if len(word) < 3 {
		return false
	}
	i := indexOfInitials("sunmontuewedthufrisat", word)
	return i >= 0 && abbreviates(word, time.Weekday(i).String())
}

// indexOfInitials finds the first three letters of word in a list of triples.
func indexOfInitials(triples string, word []byte) int {
	for i := 0; i < len(triples); i += 3 {
		if triples[i] == lower(word[0]) && triples[i+1] == lower(word[1]) && triples[i+2] == lower(word[2]) {
			return i / 3
		}
	}
	return -1
}

// abbreviates reports whether name starts with word, in any case.
func abbreviates(word []byte, name string) bool {
	if len(word) > len(name) {
		return false
	}
	for i, b := range word {
		if lower(b) != lower(name[i]) {
			return false
		}
	}
	return true
}
