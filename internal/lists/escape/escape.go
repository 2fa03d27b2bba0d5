// Package escape recognises the escapes that logs put in front of a name or a
// digest. In "%2Fevil.example", the F is no part of the name.
package escape

import (
	"bytes"
	"encoding/hex"

	"github.com/logkarp/logkarp/internal/ascii"
)

// EndsAt reports whether text has an escape of a separator just before an offset.
func EndsAt(text []byte, at int) bool {
	before := text[:at]
	for _, opening := range []string{`%`, `%25`, `\x`, `\u00`} {
		const digits = 2
		if len(before) >= len(opening)+digits && bytes.HasSuffix(before[:at-digits], []byte(opening)) && isSeparator(before[at-digits:]) {
			return true
		}
	}
	// Two backslashes start the name of a Windows share.
	return at >= 2 && before[at-2] == '\\' && bytes.IndexByte([]byte("nrt"), before[at-1]) >= 0 && !bytes.HasSuffix(before[:at-2], []byte(`\`))
}

// isSeparator reports whether two hex digits stand for a character that no label holds.
func isSeparator(digits []byte) bool {
	var decoded [1]byte
	_, err := hex.Decode(decoded[:], digits)
	c := decoded[0]
	isInLabel := ascii.IsAlphanumeric(c) || c == '-' || c == '_' || c >= 0x80
	return err == nil && !isInLabel
}
