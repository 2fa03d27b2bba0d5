package content

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"github.com/logkarp/logkarp/watcher/internal/readat"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
	"github.com/logkarp/logkarp/watcher/record"
)

// NextData returns the offset of the first byte in [from, size) that is not
// zero, or size. It overwrites buf.
func NextData(file *os.File, from, size int64, buf []byte) int64 {
	for from < size {
		if at, err := file.Seek(from, unix.SEEK_DATA); err == nil {
			from = at
		} else if errors.Is(err, unix.ENXIO) {
			break // The rest is one hole.
		}
		n, _ := file.ReadAt(buf, from)
		count := zeros.Leading(buf[:n])
		from += int64(count)
		if count < n {
			return min(from, size)
		}
		if n == 0 {
			break
		}
	}
	return size
}

// DataEnd returns size, less the zeros at the end.
func DataEnd(file *os.File, size int64) int64 {
	// A sparse file can end in terabytes of them, which need not be read.
	for low := int64(0); size-low > record.BufferSize; {
		middle := low + (size-low)/2
		if _, err := file.Seek(middle, unix.SEEK_DATA); errors.Is(err, unix.ENXIO) {
			size = middle
		} else {
			low = middle
		}
	}
	for step := int64(512); size > 0; step = min(8*step, 4*record.BufferSize) {
		from := max(0, size-step)
		if data := readat.Some(file, from, int(size-from)); zeros.Leading(data) < len(data) {
			return from + int64(len(zeros.Trim(data)))
		}
		size = from
	}
	return 0
}
