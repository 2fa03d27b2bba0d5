package watcher

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
)

// A journal reads the systemd journal through journalctl.
type journal struct {
	w       *Watcher
	source  configs.Source
	program string
	key     string // of its checkpoint
	origin  *Origin
	// cursor names the last entry that was handed over. With none, reading
	// starts at the first entry.
	cursor string
}

func (w *Watcher) newJournal(source configs.Source) (*feed, error) {
	program, err := exec.LookPath("journalctl")
	if err != nil {
		return nil, errors.New("journalctl is not installed, or not in PATH")
	}
	// Kept by what is read, so that renaming the source changes nothing.
	what := "journal/" + source.Directory + "/" + strings.Join(slices.Sorted(slices.Values(source.Units)), ",")
	j := &journal{w: w, source: source, program: program, key: what, origin: newOrigin(what, "", source)}
	return &feed{source: source, open: j.open, run: j.run}, nil
}

const noCursor = "-"

// open fixes where the source starts.
func (j *journal) open() Batch {
	if saved, ok := j.w.recall(j.key)[j.key]; ok {
		j.cursor = strings.TrimPrefix(string(saved), noCursor)
		return Batch{}
	}
	if j.source.Start == configs.StartEnd && !j.w.reread {
		ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
		defer cancel()
		j.cursor = j.firstCursor(ctx, "--lines=1")
	}
	return Batch{Checkpoints: []Checkpoint{{j.key, []byte(cmp.Or(j.cursor, noCursor))}}}
}

func (j *journal) command(ctx context.Context, args ...string) *exec.Cmd {
	args = append(args, "--output=json", "--no-pager", "--quiet")
	if j.source.Directory != "" {
		args = append(args, "--directory="+j.source.Directory)
	}
	cmd := exec.CommandContext(ctx, j.program, args...)
	cmd.Env = append(os.Environ(), "SYSTEMD_COLORS=0", "NOTIFY_SOCKET=")
	cmd.WaitDelay = time.Second
	return cmd
}

// firstCursor returns the cursor of the first entry that args select, of any unit.
func (j *journal) firstCursor(ctx context.Context, args ...string) (cursor string) {
	_ = j.entries(ctx, append(args, "--output-fields=_PID"), func(b *Block) error {
		for r := range b.From(0) {
			cursor = gjson.GetBytes(b.Data[r.Start:r.End], "__CURSOR").Str
			return errors.New("one is enough")
		}
		return nil
	})
	return cursor
}

// entries runs journalctl, and passes on its lines. The error says why it ended.
func (j *journal) entries(ctx context.Context, args []string, handle func(*Block) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	cmd := j.command(ctx, args...)
	var complaint headBuffer
	cmd.Stderr = &complaint
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	// JSON can take six bytes for one.
	settings := framing{format: configs.FormatText, encoding: charset.UTF8, maxLine: 6*int(j.source.MaxLineSize) + maxCarry}
	if err := (Part{r: out, raw: true, settings: settings, origin: j.origin}).Read(make([]byte, BufferSize), handle); err != nil {
		cancel()
	}
	return fmt.Errorf("journalctl ended: %w %s", cmp.Or(cmd.Wait(), errors.New("exit status 0")), bytes.TrimSpace(complaint))
}

// A headBuffer keeps the first bytes that are written to it.
type headBuffer []byte

func (h *headBuffer) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), 500-len(*h))]...)
	return len(p), nil
}

func (j *journal) run(ctx context.Context) {
	retry := &backoff.ExponentialBackOff{InitialInterval: 200 * time.Millisecond, Multiplier: 2, MaxInterval: 15 * time.Second}
	for {
		began := time.Now()
		err := j.follow(ctx)
		if ctx.Err() != nil {
			return
		}
		if j.w.report(j.source.Name, strings.TrimSpace(err.Error())); time.Since(began) > retry.MaxInterval {
			retry.Reset()
		}
		if !sleep(ctx, retry.NextBackOff()) {
			return
		}
	}
}

func (j *journal) follow(ctx context.Context) error {
	args := []string{"--follow", "--no-tail", "--all", "--boot=all"}
	for _, unit := range j.source.Units {
		args = append(args, "--unit="+unit)
	}
	if j.checkCursor(ctx); j.cursor != "" {
		// --after-cursor can skip an entry when units are given.
		args = append(args, "--cursor="+j.cursor)
	}
	healthy := time.AfterFunc(2*time.Second, func() { j.w.report(j.source.Name, "") })
	defer healthy.Stop()
	run := rand.Text()
	return j.entries(ctx, args, func(b *Block) error {
		j.handle(b, run)
		return nil
	})
}

// checkCursor copes with a cursor that the journal does not know, for which
// journalctl may print nothing, and no error either.
func (j *journal) checkCursor(ctx context.Context) {
	if j.cursor == "" {
		return
	}
	switch first := j.firstCursor(ctx, "--cursor="+j.cursor); {
	case first == j.cursor || ctx.Err() != nil:
	case first != "":
		j.w.count(j.source.Name).gaps.Add(1)
		j.w.log.Warn("the last entry that was read has left the journal, so later ones may have too", "source", j.source.Name)
	case j.firstCursor(ctx, "--lines=1") != "":
		j.w.log.Warn("the saved cursor is not of this journal, which is read from its start", "source", j.source.Name)
		j.cursor = ""
	}
}

func (j *journal) handle(b *Block, run string) {
	out := builder{origin: j.origin}
	before := j.cursor
	for r := range b.From(0) {
		line := b.Data[r.Start:r.End]
		if b.Piece != Whole { // too large to parse, so it is searched as it is
			out.add(line, Record{Key: run, Offset: r.Offset}, b.Piece)
			continue
		}
		// A line that journalctl left unfinished is read again after its restart.
		if !gjson.ValidBytes(line) {
			continue
		}
		entry := gjson.ParseBytes(line).Map()
		cursor := entry["__CURSOR"].Str
		if cursor == "" || cursor == j.cursor {
			continue
		}
		if j.cursor = cursor; !isOwnEntry(entry) {
			out.add(bytes.TrimRight(journalValue(entry["MESSAGE"]), "\r\n"), journalRecord(cursor, entry), Whole)
		}
	}
	batch := Batch{Blocks: out.take()}
	if j.cursor != before {
		batch.Checkpoints = []Checkpoint{{j.key, []byte(j.cursor)}}
	}
	if len(batch.Blocks)+len(batch.Checkpoints) > 0 {
		j.w.send(batch)
	}
}

// isOwnEntry recognises what any logkarp has printed. An alert on that would
// print another.
func isOwnEntry(entry map[string]gjson.Result) bool {
	unit := entry["_SYSTEMD_UNIT"].Str
	return entry["_COMM"].Str == "logkarp" || entry["SYSLOG_IDENTIFIER"].Str == "logkarp" ||
		unit == "logkarp.service" || strings.HasPrefix(unit, "logkarp@") ||
		os.Getenv("INVOCATION_ID") != "" && entry["_SYSTEMD_INVOCATION_ID"].Str == os.Getenv("INVOCATION_ID") &&
			entry["_PID"].Str == strconv.Itoa(os.Getpid())
}

// journalValue decodes a field: a string, an array of byte numbers, or, for a
// field that is given several times, an array of those.
func journalValue(value gjson.Result) []byte {
	if !value.IsArray() {
		return []byte(value.Str)
	}
	var text []byte
	for i, item := range value.Array() {
		if item.Type == gjson.Number {
			text = append(text, byte(item.Int()))
			continue
		}
		if i > 0 {
			text = append(text, '\n')
		}
		text = append(text, journalValue(item)...)
	}
	return text
}

func journalRecord(cursor string, entry map[string]gjson.Result) Record {
	get := func(name string) string { return string(journalValue(entry[name])) }
	fields := map[string]string{
		"host": get("_HOSTNAME"), "unit": cmp.Or(get("UNIT"), get("_SYSTEMD_UNIT")),
		"app": cmp.Or(get("SYSLOG_IDENTIFIER"), get("_COMM")), "pid": get("_PID"),
	}
	if priority, err := strconv.ParseUint(get("PRIORITY"), 10, 3); err == nil {
		fields["severity"] = severityName(int(priority))
	}
	return Record{Key: cursor, Host: fields["host"], Fields: fields}
}
