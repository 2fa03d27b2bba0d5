// Package duration reads durations as the config and the flags write them.
package duration

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Parse is like [time.ParseDuration], and also takes days in front, as in "7d" or "1d12h".
func Parse(text string) (time.Duration, error) {
	number, rest, hasDays := strings.Cut(text, "d")
	if !hasDays {
		return time.ParseDuration(text)
	}
	invalid := errors.New("invalid duration " + strconv.Quote(text))
	days, err := strconv.ParseFloat(number, 64)
	if err != nil || strings.Trim(number, "0123456789.") != "" || strings.ContainsAny(rest, "+-") {
		return 0, invalid
	}
	var remainder time.Duration
	if rest != "" {
		remainder, err = time.ParseDuration(rest)
	}
	if err != nil || days*float64(day)+float64(remainder) >= math.MaxInt64 {
		return 0, invalid
	}
	return time.Duration(days*float64(day)) + remainder, nil
}
