// Package hours reads the quiet_hours of a sink, such as "Mon-Fri 22:00-07:00".
package hours

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	minutesInDay  = 24 * 60
	minutesInWeek = 7 * minutesInDay
)

// A Week says for each minute of the week whether it is quiet, from Sunday on.
// It goes by the clock on the wall, so daylight saving time needs no care.
type Week struct {
	quiet [minutesInWeek]bool
	zone  *time.Location
}

// NewWeek returns a week with no quiet hours.
func NewWeek(zone *time.Location) *Week { return &Week{zone: zone} }

// Holds reports whether a time is quiet.
func (w *Week) Holds(t time.Time) bool {
	t = t.In(w.zone)
	return w.quiet[int(t.Weekday())*minutesInDay+t.Hour()*60+t.Minute()]
}

// IsFull reports whether every minute is quiet.
func (w *Week) IsFull() bool { return !slices.Contains(w.quiet[:], false) }

// Add makes some days quiet, or some hours of every day, or those hours of those
// days. Hours that run past midnight belong to the day on which they start.
func (w *Week) Add(text string) error {
	text = strings.NewReplacer("–", "-", " - ", "-", ", ", ",").Replace(strings.TrimSpace(text))
	dayText, hourText := text, "00:00-24:00"
	if at := strings.IndexAny(text, "0123456789"); at >= 0 {
		dayText, hourText = strings.TrimSpace(text[:at]), text[at:]
	}
	if text == "" {
		return errors.New("it is empty")
	}
	days, dayErr := parseDays(cmp.Or(dayText, "Mon-Sun"))
	from, length, hourErr := parseHours(hourText)
	if err := cmp.Or(dayErr, hourErr); err != nil {
		return err
	}
	for _, day := range days {
		for minute := range length {
			w.quiet[(int(day)*minutesInDay+from+minute)%minutesInWeek] = true
		}
	}
	return nil
}

// parseDays reads days and ranges of days, with commas between.
func parseDays(text string) (days []time.Weekday, err error) {
	for part := range strings.SplitSeq(text, ",") {
		firstName, lastName, isRange := strings.Cut(part, "-")
		if !isRange {
			lastName = firstName
		}
		first, firstErr := parseDay(firstName)
		last, lastErr := parseDay(lastName)
		if err := cmp.Or(firstErr, lastErr); err != nil {
			return nil, err
		}
		for day := first; day != last; day = (day + 1) % 7 {
			days = append(days, day)
		}
		days = append(days, last)
	}
	return days, nil
}

func parseDay(name string) (time.Weekday, error) {
	for day := range time.Weekday(7) {
		if strings.EqualFold(name, day.String()) || strings.EqualFold(name, day.String()[:3]) {
			return day, nil
		}
	}
	return 0, fmt.Errorf("%q is no day like Mon", name)
}

// parseHours returns the minute of the day at which a range starts, and its length in minutes.
func parseHours(text string) (from, length int, err error) {
	fromText, toText, _ := strings.Cut(text, "-")
	from, fromErr := parseClock(fromText)
	to, toErr := parseClock(toText)
	switch {
	case fromErr != nil || toErr != nil || from == minutesInDay:
		return 0, 0, fmt.Errorf("%q is no range of hours like 22:00-07:00", text)
	case from == to:
		return 0, 0, errors.New("it starts and ends at the same time; a whole day is 00:00-24:00")
	case to < from:
		to += minutesInDay
	}
	return from, to - from, nil
}

func parseClock(text string) (minute int, err error) {
	if text == "24:00" {
		return minutesInDay, nil
	}
	t, err := time.Parse("15:04", text)
	return t.Hour()*60 + t.Minute(), err
}
