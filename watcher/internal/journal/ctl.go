package journal

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// A journalctl runs the program of that name on one journal.
type journalctl struct {
	program string
	// directory is empty for the system's journal.
	directory string
	// complain gets each line that the program prints on standard error.
	complain func(line string)
}

// errEnough ends a run early, without an error.
var errEnough = errors.New("no more entries are wanted")

// An entryQuery selects entries.
type entryQuery struct {
	// files narrows the journal to these paths.
	files []string
	args  []string
}

// run passes the program's output to read. It returns the error of read, or else
// why the program failed.
func (j journalctl) run(ctx context.Context, query entryQuery, read func(*exportReader) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// Without --quiet, the program says when it may not see all of the journal.
	args := []string{"--output=export", "--all", "--no-pager"}
	for _, path := range query.files {
		args = append(args, "--file="+escapeGlob(path))
	}
	if len(query.files) == 0 && j.directory != "" {
		args = append(args, "--directory="+j.directory)
	}
	cmd := exec.CommandContext(ctx, j.program, slices.Concat(args, query.args)...)
	cmd.Env = append(os.Environ(), "LC_ALL=C", "NOTIFY_SOCKET=", "JOURNAL_STREAM=",
		"SYSTEMD_COLORS=0", "SYSTEMD_LOG_TARGET=console", "SYSTEMD_LOG_LEVEL=info")
	cmd.WaitDelay = time.Second
	stderr := &complaintWriter{complain: j.complain}
	cmd.Stderr = stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	// A wrapper script may leave a child behind that holds the pipe open.
	defer context.AfterFunc(ctx, func() { _ = stdout.Close() })()
	readErr := read(&exportReader{r: bufio.NewReaderSize(stdout, 64<<10)})
	outputEnded := errors.Is(readErr, io.EOF) || errors.Is(readErr, io.ErrUnexpectedEOF)
	if !outputEnded {
		cancel()
	}
	exitErr := cmd.Wait()
	stderr.endLine()
	switch {
	case errors.Is(readErr, errEnough):
		return nil
	case !outputEnded:
		return readErr
	case exitErr != nil:
		return fmt.Errorf("journalctl ended: %w%s", exitErr, stderr.lastWords())
	case errors.Is(readErr, io.ErrUnexpectedEOF):
		return errors.New("journalctl ended in the middle of an entry")
	default:
		return nil
	}
}

// each passes the selected entries to handle, until that returns an error.
func (j journalctl) each(ctx context.Context, query entryQuery, limit int, handle func(*journalEntry) error) error {
	return j.run(ctx, query, func(r *exportReader) error {
		for {
			entry, err := r.readEntry(limit)
			if err != nil {
				return err
			}
			if err := handle(entry); err != nil {
				return err
			}
		}
	})
}

// first returns the cursor of the first selected entry, or the zero cursor.
func (j journalctl) first(ctx context.Context, query entryQuery) (journalCursor, error) {
	var cursor journalCursor
	err := j.each(ctx, query, minEntryLimit, func(entry *journalEntry) error {
		cursor = entry.cursor
		return errEnough
	})
	return cursor, err
}

func escapeGlob(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `{`, `\{`).Replace(path)
}

// A complaintWriter passes on standard error line by line.
type complaintWriter struct {
	complain func(line string)
	line     []byte
	last     string
}

func (c *complaintWriter) Write(p []byte) (int, error) {
	const maxLine = 1000
	for part := range bytes.Lines(p) {
		c.line = append(c.line, part[:min(len(part), maxLine-len(c.line))]...)
		if bytes.HasSuffix(part, []byte{'\n'}) {
			c.endLine()
		}
	}
	return len(p), nil
}

func (c *complaintWriter) endLine() {
	line := strings.TrimSpace(string(c.line))
	c.line = c.line[:0]
	if line != "" {
		c.last = line
		c.complain(line)
	}
}

func (c *complaintWriter) lastWords() string {
	if c.last == "" {
		return ""
	}
	return ": " + c.last
}
