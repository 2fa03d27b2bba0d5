// Package ascii classifies single bytes. A byte beyond ASCII is in no class.
package ascii

// IsDigit reports whether c is from 0 to 9.
func IsDigit(c byte) bool { return c-'0' < 10 }

// IsUpper reports whether c is from A to Z.
func IsUpper(c byte) bool { return c-'A' < 26 }

// IsLower reports whether c is from a to z.
func IsLower(c byte) bool { return c-'a' < 26 }

// IsLetter reports whether c is a letter of either case.
func IsLetter(c byte) bool { return IsLower(c | caseBit) }

// IsAlphanumeric reports whether c is a letter or a digit.
func IsAlphanumeric(c byte) bool { return IsDigit(c) || IsLetter(c) }

// IsHex reports whether c is a hex digit of either case.
func IsHex(c byte) bool { return IsDigit(c) || (c|caseBit)-'a' < 6 }

// caseBit is all that sets a lower-case letter apart from its capital.
const caseBit = 0x20
