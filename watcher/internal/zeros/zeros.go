// Package zeros finds runs of zero bytes.
//
// Zero bytes in a log are rarely text. At its end they are space that was set
// aside and will be overwritten, so reading waits before them. With data behind
// them they are a hole: left by a crash, by a writer that kept its offset through
// a truncation, or by a write over NFS that is still on its way.
package zeros

import (
	"bytes"
)

const (
	// MinRun is the shortest run that is not part of UTF-16 text.
	MinRun = 4
	// MinHole is the shortest run that ends the line before it. Shorter ones may
	// be padding within a line. At a line's start, any zeros are passed over.
	MinHole = 32
)

// Index returns where the first run of so many zeros starts, or -1.
func Index(data []byte, size int) int {
	var zeros [MinHole]byte
	first := bytes.IndexByte(data, 0)
	if first < 0 {
		return -1
	}
	if n := bytes.Index(data[first:], zeros[:size]); n >= 0 {
		return first + n
	}
	return -1
}

// Leading returns the number of zeros that data starts with.
func Leading(data []byte) int {
	var zeros [512]byte
	n := 0
	for len(data)-n >= len(zeros) && bytes.Equal(data[n:n+len(zeros)], zeros[:]) {
		n += len(zeros)
	}
	for n < len(data) && data[n] == 0 {
		n++
	}
	return n
}

// Trim returns data without the zeros at its end.
func Trim(data []byte) []byte { return bytes.TrimRight(data, "\x00") }
