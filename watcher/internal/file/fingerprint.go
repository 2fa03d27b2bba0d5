package file

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"math/bits"

	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// fingerprintSize is how many bytes are hashed at each end.
const fingerprintSize = 1024

// A fingerprint recognises a stream's content in any file: by its first bytes,
// and by the bytes before the place that it was read up to.
type fingerprint struct {
	HeadSize int `json:"head_size"`
	// Heads has the sums of the first 1, 2, 4, … bytes, and lastly of HeadSize.
	// The shorter ones recognise a copy that was made when there was less.
	Heads []string `json:"heads"`
	Read  int64    `json:"read"`
	Tail  string   `json:"tail"` // empty if those bytes could not be read
}

func sum(data []byte) string {
	s := sha256.Sum256(data)
	return hex.EncodeToString(s[:6])
}

func (p *fingerprint) setHead(head []byte) {
	p.HeadSize, p.Heads = len(head), nil
	for size := 1; size < len(head); size *= 2 {
		p.Heads = append(p.Heads, sum(head[:size]))
	}
	if len(head) > 0 {
		p.Heads = append(p.Heads, sum(head))
	}
}

// hasHead reports whether head starts with all that is known of the start.
func (p *fingerprint) hasHead(head []byte) bool {
	return len(p.Heads) == 0 || len(head) >= p.HeadSize && sum(head[:p.HeadSize]) == p.Heads[len(p.Heads)-1]
}

// resembles is like hasHead, but head may end early.
func (p *fingerprint) resembles(head []byte) bool {
	if len(head) == 0 {
		return false
	}
	if len(p.Heads) == 0 { // it starts with a hole, so the tail has to tell
		return zeros.Leading(head) == len(head) && p.Tail != "" && p.Read > 0 && p.Tail != sum(make([]byte, fingerprintSize))
	}
	if len(head) >= p.HeadSize {
		return p.hasHead(head)
	}
	i := bits.Len(uint(len(head))) - 1
	return i < len(p.Heads) && sum(head[:1<<i]) == p.Heads[i]
}

// A sample is the bytes that a fingerprint is made of.
type sample struct{ head, tail []byte }

// check reports whether r still has the content, and returns what it read.
func (p *fingerprint) check(r io.ReaderAt) (s sample, same bool, err error) {
	if s.head, err = readat.Range(r, 0, fingerprintSize); err != nil || !p.hasHead(s.head) {
		return s, false, err
	}
	if s.tail, err = readTail(r, p.Read); err != nil {
		return s, false, err
	}
	return s, int64(len(s.tail)) == min(p.Read, fingerprintSize) && (p.Tail == "" || p.Tail == sum(s.tail)), nil
}

func readTail(r io.ReaderAt, end int64) ([]byte, error) {
	return readat.Range(r, max(0, end-fingerprintSize), end)
}

// lastBytes returns the tail of before followed by more. It reuses before.
func lastBytes(before, more []byte) []byte {
	more = more[max(0, len(more)-fingerprintSize):]
	keep := min(len(before), fingerprintSize-len(more))
	return append(before[:copy(before, before[len(before)-keep:])], more...)
}

// headKeys returns the sums of the first 1, 2, 4, … bytes, as far as they are
// known. A content that starts with a hole has the one key "".
func (p *fingerprint) headKeys() []string {
	if p.HeadSize == 0 {
		return []string{""}
	}
	return p.Heads[:min(len(p.Heads), bits.Len(uint(p.HeadSize)))]
}

// startsLike reports whether two contents agree as far as the keys of both go.
func (p *fingerprint) startsLike(keys []string) bool {
	own := p.headKeys()
	last := min(len(own), len(keys)) - 1
	return own[last] == keys[last]
}
