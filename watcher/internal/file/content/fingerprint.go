package content

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"math/bits"

	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// FingerprintSize is how many bytes are hashed at each end.
const FingerprintSize = 1024

// A Fingerprint recognises a stream's content in any file: by its first bytes,
// and by the bytes before the place that it was read up to.
type Fingerprint struct {
	HeadSize int `json:"head_size"`
	// Heads has the sums of the first 1, 2, 4, … bytes, and lastly of HeadSize.
	// The shorter ones recognise a copy that was made when there was less.
	Heads []string `json:"heads"`
	// Read is how far the content has been read.
	Read int64 `json:"read"`
	// Tail is the sum of the bytes before Read. It is empty if they could not be read.
	Tail string `json:"tail"`
}

// Sum returns a short hash of data.
func Sum(data []byte) string {
	s := sha256.Sum256(data)
	return hex.EncodeToString(s[:6])
}

// SetHead replaces what is known of the start.
func (f *Fingerprint) SetHead(head []byte) {
	f.HeadSize = len(head)
	f.Heads = nil
	for size := 1; size < len(head); size *= 2 {
		f.Heads = append(f.Heads, Sum(head[:size]))
	}
	if len(head) > 0 {
		f.Heads = append(f.Heads, Sum(head))
	}
}

// HasHead reports whether head starts with all that is known of the start.
func (f *Fingerprint) HasHead(head []byte) bool {
	return len(f.Heads) == 0 || len(head) >= f.HeadSize && Sum(head[:f.HeadSize]) == f.Heads[len(f.Heads)-1]
}

// Resembles is like HasHead, but head may end early.
func (f *Fingerprint) Resembles(head []byte) bool {
	if len(head) == 0 {
		return false
	}
	if len(f.Heads) == 0 {
		// The content starts with a hole, so the tail has to tell.
		return zeros.Leading(head) == len(head) && f.Tail != "" && f.Read > 0 && f.Tail != Sum(make([]byte, FingerprintSize))
	}
	if len(head) >= f.HeadSize {
		return f.HasHead(head)
	}
	i := bits.Len(uint(len(head))) - 1
	return i < len(f.Heads) && Sum(head[:1<<i]) == f.Heads[i]
}

// A Sample is the bytes that a fingerprint is made of.
type Sample struct{ Head, Tail []byte }

// Check reports whether r still has the content, and returns what it read.
func (f *Fingerprint) Check(r io.ReaderAt) (sample Sample, same bool, err error) {
	sample.Head, err = readat.Range(r, 0, FingerprintSize)
	if err != nil || !f.HasHead(sample.Head) {
		return sample, false, err
	}
	sample.Tail, err = ReadTail(r, f.Read)
	if err != nil {
		return sample, false, err
	}
	isLongEnough := int64(len(sample.Tail)) == min(f.Read, FingerprintSize)
	return sample, isLongEnough && (f.Tail == "" || f.Tail == Sum(sample.Tail)), nil
}

// ReadHead returns the first bytes of r, as many as a fingerprint has.
func ReadHead(r io.ReaderAt) []byte { return readat.Some(r, 0, FingerprintSize) }

// ReadTail returns the bytes before an offset, as many as a fingerprint has.
func ReadTail(r io.ReaderAt, end int64) ([]byte, error) {
	return readat.Range(r, max(0, end-FingerprintSize), end)
}

// LastBytes returns the tail of before followed by more. It reuses before.
func LastBytes(before, more []byte) []byte {
	more = more[max(0, len(more)-FingerprintSize):]
	keep := min(len(before), FingerprintSize-len(more))
	return append(before[:copy(before, before[len(before)-keep:])], more...)
}

// HeadKeys returns the sums of the first 1, 2, 4, … bytes, as far as they are
// known. A content that starts with a hole has the one key "".
func (f *Fingerprint) HeadKeys() []string {
	if f.HeadSize == 0 {
		return []string{""}
	}
	return f.Heads[:min(len(f.Heads), bits.Len(uint(f.HeadSize)))]
}

// StartsLike reports whether two contents agree as far as the keys of both go.
func (f *Fingerprint) StartsLike(keys []string) bool {
	known := f.HeadKeys()
	last := min(len(known), len(keys)) - 1
	return known[last] == keys[last]
}
