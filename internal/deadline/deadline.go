// Package deadline compares times of which the zero one stands for none.
package deadline

import "time"

// Earlier returns the one that comes first, or the zero time if both are that.
func Earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
