package file

import (
	"bytes"
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// After a loss of power, a file may have its new size but not all of its new
// content. The blocks that never reached the disk then read as zero bytes. They
// can only lie beyond the memo, since all before it was synced.

// cutTrailingZeros shortens a file by the zeros at its end, but not below floor.
func cutTrailingZeros(f *os.File, floor int64) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	buffer := make([]byte, 64<<10)
	end := info.Size()
	for end > floor {
		start := max(floor, end-int64(len(buffer)))
		block := buffer[:end-start]
		if _, err := f.ReadAt(block, start); err != nil {
			return err
		}
		text := bytes.TrimRight(block, "\x00")
		end = start + int64(len(text))
		if len(text) > 0 {
			break
		}
	}
	if end == info.Size() {
		return nil
	}
	return f.Truncate(end)
}

// differsOnlyInZeros reports whether got is the start of want, but for zeros.
func differsOnlyInZeros(got, want []byte) bool {
	for i, b := range got {
		if b != 0 && b != want[i] {
			return false
		}
	}
	return true
}

// overwrite writes at an offset of a file that is open for appending.
func overwrite(f *os.File, data []byte, offset int64) error {
	flags, err := unix.FcntlInt(f.Fd(), unix.F_GETFL, 0)
	if err != nil {
		return err
	}
	if _, err := unix.FcntlInt(f.Fd(), unix.F_SETFL, flags&^unix.O_APPEND); err != nil {
		return err
	}
	for len(data) > 0 {
		var written int
		written, err = unix.Pwrite(int(f.Fd()), data, offset)
		if err != nil {
			break
		}
		data = data[written:]
		offset += int64(written)
	}
	_, restoreErr := unix.FcntlInt(f.Fd(), unix.F_SETFL, flags)
	return errors.Join(err, restoreErr)
}
