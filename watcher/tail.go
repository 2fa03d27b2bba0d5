package watcher

import (
	"fmt"
	"io"
	"os"

	"github.com/nxadm/tail"
)

// nxadm/tail is only ever asked to read to the end, never to follow. Its
// follower drops the rest of a renamed file, exits the process on some errors,
// and keeps global state. Waking up and rotation stay with this package.

func startTail(name string, config tail.Config) (*tail.Tail, error) {
	config.MustExist, config.Poll, config.Logger = true, true, tail.DiscardingLogger
	return tail.TailFile(name, config)
}

// A tailReader serves reader = "tail" on a regular file.
type tailReader struct {
	file *os.File
	// rest is what did not fit of the last line, and stands at restAt.
	rest   string
	restAt int64
}

func (t *tailReader) ReadAt(p []byte, offset int64) (n int, err error) {
	keep := func(text string) {
		used := copy(p[n:], text)
		n += used
		t.rest, t.restAt = text[used:], offset+int64(n)
	}
	if t.rest != "" && t.restAt == offset {
		keep(t.rest)
		return n, nil
	}
	// By descriptor, because the name may lead to the next generation by now.
	session, err := startTail(fmt.Sprintf("/dev/fd/%d", t.file.Fd()), tail.Config{Location: &tail.SeekInfo{Offset: offset}})
	if err != nil {
		return 0, err
	}
	for line := range session.Lines {
		if line.SeekInfo.Offset > offset+int64(n+len(line.Text)) {
			line.Text += "\n"
		}
		if keep(line.Text); n == len(p) {
			break
		}
	}
	if err := session.Stop(); err != nil || n == len(p) {
		return n, err
	}
	return n, io.EOF
}
