package store

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// bbolt has no checksums on its data, so each value ends in a CRC-32C of its
// key and itself.

const sealSize = 4

func checksum(key, value []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	return crc32.Update(crc32.Checksum(key, table), table, value)
}

// seal may use spare capacity of value.
func seal(key, value []byte) []byte {
	return binary.BigEndian.AppendUint32(value, checksum(key, value))
}

func unseal(key, sealed []byte) ([]byte, error) {
	if n := len(sealed) - sealSize; n >= 0 && binary.BigEndian.Uint32(sealed[n:]) == checksum(key, sealed[:n]) {
		return sealed[:n], nil
	}
	return nil, fmt.Errorf("the value of %q has the wrong checksum", key)
}
