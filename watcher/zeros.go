package watcher

import (
	"bytes"
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Zero bytes in a log are rarely text. At its end they are space that was set
// aside and will be overwritten, so reading waits before them. With data behind
// them they are a hole: left by a crash, by a writer that kept its offset through
// a truncation, or by a write over NFS that is still on its way.

const (
	// minZeroRun is the shortest run that is not part of UTF-16 text.
	minZeroRun = 4
	// minHole is the shortest run that ends the line before it. Shorter ones may
	// be padding within a line. At a line's start, any zeros are passed over.
	minHole = 32
)

// indexZeros returns where the first run of so many zeros starts, or -1.
func indexZeros(data []byte, size int) int {
	var zeros [minHole]byte
	first := bytes.IndexByte(data, 0)
	if first < 0 {
		return -1
	}
	if n := bytes.Index(data[first:], zeros[:size]); n >= 0 {
		return first + n
	}
	return -1
}

func leadingZeros(data []byte) int {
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

func trimZeros(data []byte) []byte { return bytes.TrimRight(data, "\x00") }

// nextData returns the offset of the first byte in [from, size) that is not
// zero, or size. It overwrites buf.
func nextData(file *os.File, from, size int64, buf []byte) int64 {
	for from < size {
		if at, err := file.Seek(from, unix.SEEK_DATA); err == nil {
			from = at
		} else if errors.Is(err, unix.ENXIO) {
			break // nothing but a hole
		}
		n, _ := file.ReadAt(buf, from)
		zeros := leadingZeros(buf[:n])
		if from += int64(zeros); zeros < n {
			return min(from, size)
		}
		if n == 0 {
			break
		}
	}
	return size
}

// dataEnd returns size, less the zeros at the end.
func dataEnd(file *os.File, size int64) int64 {
	// A sparse file can end in terabytes of them, which need not be read.
	for low := int64(0); size-low > BufferSize; {
		middle := low + (size-low)/2
		if _, err := file.Seek(middle, unix.SEEK_DATA); errors.Is(err, unix.ENXIO) {
			size = middle
		} else {
			low = middle
		}
	}
	for step := int64(512); size > 0; step = min(8*step, 4*BufferSize) {
		from := max(0, size-step)
		if data := readSome(file, from, int(size-from)); leadingZeros(data) < len(data) {
			return from + int64(len(trimZeros(data)))
		}
		size = from
	}
	return 0
}
