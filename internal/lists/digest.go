package lists

import (
	"encoding/binary"
	"strings"
)

// These have the lowest and the highest bit of each of eight bytes.
const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

// normalDigest returns a hex digest in lower case. It tests eight digits at a
// time, because a list may have millions of digests.
func normalDigest(text string) (string, bool) {
	switch len(text) {
	case 32, 40, 64, 128:
	default:
		return "", false
	}
	var capitals uint64
	for i := 0; i < len(text); i += 8 {
		word := binary.LittleEndian.Uint64([]byte(text[i : i+8]))
		upper := bytesBetween(word, 'A', 'F')
		if word&highBits != 0 || bytesBetween(word, '0', '9')|bytesBetween(word, 'a', 'f')|upper != highBits {
			return "", false
		}
		capitals |= upper
	}
	if capitals != 0 {
		return strings.ToLower(text), true
	}
	return text, true
}

// bytesBetween sets the high bit of each ASCII byte of word that is from first
// to last. Adding 0x80-n to such a byte sets that bit if the byte is n or more.
func bytesBetween(word, first, last uint64) uint64 {
	return (word + (0x80-first)*lowBits) &^ (word + (0x7F-last)*lowBits) & highBits
}

func isAlgorithm(name string) bool {
	return isOneOf(strings.ToLower(name), "md5 sha1 sha-1 sha256 sha-256 sha2-256 sha512 sha-512 sha2-512")
}
