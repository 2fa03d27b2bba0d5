// Package digest derives event ids, and the names under which the rules store
// their state. Both outlast the process, so a digest never changes between versions.
package digest

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
)

// Size is the number of bytes in a [Sum].
const Size = 16

// A Sum is the first half of a SHA-256 hash.
type Sum [Size]byte

// Of hashes a number and some texts. Each text is hashed with its length, so
// moving a byte from one to the next gives another sum.
func Of(number int64, parts ...string) Sum {
	data := binary.AppendVarint(make([]byte, 0, 128), number)
	for _, part := range parts {
		data = binary.AppendUvarint(data, uint64(len(part)))
		data = append(data, part...)
	}
	sum := sha256.Sum256(data)
	return Sum(sum[:])
}

// Hex returns the sum in lower-case hex digits.
func (s Sum) Hex() string {
	var digits [2 * Size]byte
	hex.Encode(digits[:], s[:])
	return string(digits[:])
}
