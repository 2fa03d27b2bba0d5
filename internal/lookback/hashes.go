package lookback

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"
)

const (
	hashSize = 8
	// shardCount is the number of values that a hash's first byte can have.
	shardCount = 256
)

// hashes is a set of entries, as their hashes in rising order. It is never changed.
type hashes []uint64

// hashOf must stay the same between versions, because its results are stored.
func hashOf(entry string) uint64 { return xxhash.Sum64String(entry) }

func hashAll(lists [][]string) hashes {
	size := 0
	for _, list := range lists {
		size += len(list)
	}
	all := make(hashes, 0, size)
	for _, list := range lists {
		for _, entry := range list {
			all = append(all, hashOf(entry))
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (h hashes) has(hash uint64) bool {
	_, found := slices.BinarySearch(h, hash)
	return found
}

func (h hashes) without(other hashes) (rest hashes) {
	for _, hash := range h {
		for len(other) > 0 && other[0] < hash {
			other = other[1:]
		}
		if len(other) == 0 || other[0] != hash {
			rest = append(rest, hash)
		}
	}
	return rest
}

func (h hashes) with(other hashes) hashes {
	more := other.without(h)
	if len(more) == 0 {
		return h
	}
	all := slices.Concat(h, more)
	slices.Sort(all)
	return all
}

// shard returns the hashes with a given first byte.
func (h hashes) shard(first int) hashes {
	byFirstByte := func(hash uint64, first int) int { return int(hash>>56) - first }
	from, _ := slices.BinarySearchFunc(h, first, byFirstByte)
	to, _ := slices.BinarySearchFunc(h, first+1, byFirstByte)
	return h[from:to]
}

// encode returns nil for an empty set, so that storing that deletes its key.
func (h hashes) encode() (data []byte) {
	data = slices.Grow(data, hashSize*len(h))
	for _, hash := range h {
		data = binary.BigEndian.AppendUint64(data, hash)
	}
	return data
}

func (h hashes) appendDecoded(data []byte) hashes {
	for ; len(data) >= hashSize; data = data[hashSize:] {
		h = append(h, binary.BigEndian.Uint64(data))
	}
	return h
}
