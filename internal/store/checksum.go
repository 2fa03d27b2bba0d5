package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// bbolt has no checksums on its data, so each value ends in a CRC-32C of its
// key and itself.

const checksumSize = 4

func checksum(key, value []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	return crc32.Update(crc32.Checksum(key, table), table, value)
}

// withChecksum returns a value as it is stored. It may use the value's spare capacity.
func withChecksum(key, value []byte) []byte {
	return binary.BigEndian.AppendUint32(value, checksum(key, value))
}

// verifyChecksum returns a stored value without its checksum.
func verifyChecksum(key, stored []byte) ([]byte, error) {
	size := len(stored) - checksumSize
	if size < 0 || binary.BigEndian.Uint32(stored[size:]) != checksum(key, stored[:size]) {
		return nil, fmt.Errorf("the value of %q has the wrong checksum", key)
	}
	return stored[:size], nil
}
