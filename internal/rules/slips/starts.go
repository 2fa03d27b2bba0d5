package slips

import (
	"bytes"
	"log/slog"
	"regexp"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/watcher/record"
)

// linesWithNoStart is how many lines must fail a multiline_start for a warning.
// Reading may begin in the middle of a long stack trace.
const linesWithNoStart = 200

// A startSample looks for one line that a source's multiline_start matches.
type startSample struct {
	// start is nil if the source has none, or once the sample is complete.
	start  *regexp.Regexp
	misses int
}

func newStartSample(regex string) startSample {
	if regex == "" {
		return startSample{}
	}
	start, _ := regexp.Compile(regex) // The config has been checked.
	return startSample{start: start}
}

func (s *startSample) check(log *slog.Logger, b *record.Block) {
	if s.start == nil {
		return
	}
	for r := range b.From(0) {
		// A line that matches would have started a record.
		text := b.Data[r.Start:r.End]
		first, _, _ := bytes.Cut(text, []byte{'\n'})
		if s.start.Match(first) || s.start.Match(parse.StripColours(first)) {
			s.start = nil
			return
		}
		s.misses += 1 + bytes.Count(text, []byte{'\n'})
	}
	if s.misses >= linesWithNoStart {
		log.Warn(`"multiline_start" has matched no line so far, so all lines are joined until the log pauses`,
			"source", b.Sources[0], "path", b.Path, "multiline_start", s.start.String(), "lines", s.misses)
		s.start = nil
	}
}
