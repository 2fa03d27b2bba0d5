// Package typo has what the hints about mistyped names share.
package typo

import "slices"

// SameLetters reports whether two words differ at most in the order of their letters.
func SameLetters(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b))))
}
