package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// A style is a way to rotate: with logrotate, or as a program does by itself.
type style struct {
	// directives are logrotate's. COUNT stands for the number of the rotation.
	directives string
	// name is where a program moves its log to, from the log's folder. STEM stands
	// for the log's name less ".log". With the suffix of an archive, it is compressed.
	name string
	// late writers go on in the old file during the rotation, and for a while
	// after. The others stand still, because the rotation itself would lose what
	// they wrote meanwhile.
	late bool
}

func styles() []style {
	compressWith := func(program string) string {
		return fmt.Sprintf("compress\ncompresscmd /usr/bin/%s\ncompressext .%[1]s", program)
	}
	return []style{
		{directives: "create", late: true},
		{directives: "create\ncompress"},
		{directives: "nocreate\ncompress\ndelaycompress", late: true},
		{directives: "create\ncompress\ndateext\ndateformat -%Y%m%d-COUNT"},
		{directives: "copytruncate"},
		{directives: "copytruncate\ncompress"},
		{directives: "create\nolddir old\ncreateolddir\n" + compressWith("xz")},
		{directives: "copytruncate\nolddir old\ncreateolddir\n" + compressWith("lz4")},
		{directives: "create\nolddir ../kept\ncreateolddir", late: true},
		{name: "STEM-COUNT.log.gz"},
		{name: "2026-COUNT/STEM-01-05-2026-1.log.zip"},
		{name: "STEM_COUNT.txt", late: true},
	}
}

// truncates reports whether a rotation can cut a line in two.
func (s style) truncates() bool { return strings.Contains(s.directives, "copytruncate") }

// rotate rotates a log for the count-th time.
func (s style) rotate(ctx context.Context, log string, count int) error {
	stem := strings.TrimSuffix(filepath.Base(log), ".log")
	fill := strings.NewReplacer("COUNT", fmt.Sprintf("%06d", count), "STEM", stem).Replace
	if s.name != "" {
		return moveAndCompress(log, filepath.Join(filepath.Dir(log), fill(s.name)))
	}
	name := filepath.Join(filepath.Dir(log), "..", "logrotate-"+stem)
	config := fmt.Appendf(nil, "%s {\nrotate %d\n%s\ncompressoptions -1\n}\n", log, count+1, fill(s.directives))
	if err := os.WriteFile(name+".conf", config, 0o600); err != nil {
		return err
	}
	if out, err := exec.CommandContext(ctx, "logrotate", "--force", "--state", name+".state", name+".conf").CombinedOutput(); err != nil {
		return fmt.Errorf("logrotate: %w: %s", err, out)
	}
	return nil
}

// moveAndCompress does what log4j does.
func moveAndCompress(log, target string) error {
	time.Sleep(10 * time.Millisecond) // Generations are ordered by their times.
	suffix := filepath.Ext(target)
	plain := strings.TrimSuffix(strings.TrimSuffix(target, ".gz"), ".zip")
	if err := errors.Join(os.MkdirAll(filepath.Dir(target), 0o700), os.Rename(log, plain)); err != nil || plain == target {
		return err
	}
	text, err := os.ReadFile(plain)
	if err != nil {
		return err
	}
	archive, err := testenv.Compress(text, suffix)
	if err != nil {
		return err
	}
	return errors.Join(os.WriteFile(target, archive, 0o600), os.Remove(plain))
}
