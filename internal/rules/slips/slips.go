// Package slips warns of mistakes in a config that only the log can show: a
// field that is spelt otherwise there, and a multiline_start that fits no line.
//
// It looks at the first records of each source, and at none after those.
package slips

import (
	"log/slog"
	"sync"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Checker gives each warning once. It may be used by several goroutines.
type Checker struct {
	log      *slog.Logger
	sources  []schema.Source
	uses     []FieldUse
	redactor *redact.Redactor

	mu sync.Mutex
	// samples are by the name of the source whose settings apply.
	samples map[string]*sample
}

// A sample is what the first records of one source have shown.
type sample struct {
	fields fieldSample
	starts startSample
}

// NewChecker returns one for a config's sources, and the fields that its rules name.
func NewChecker(log *slog.Logger, sources []schema.Source, uses []FieldUse, redactor *redact.Redactor) *Checker {
	return &Checker{log: log, sources: sources, uses: uses, redactor: redactor, samples: map[string]*sample{}}
}

// Check adds a block to the sample of its source, unless that is complete.
func (c *Checker) Check(b *record.Block) {
	if len(b.Data) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.sampleOf(b.Sources[0])
	c.checkFields(&s.fields, b)
	s.starts.check(c.log, b)
}

func (c *Checker) sampleOf(name string) *sample {
	if s := c.samples[name]; s != nil {
		return s
	}
	s := new(sample)
	for _, source := range c.sources {
		if source.Name == name {
			s.starts = newStartSample(source.MultilineStart)
		}
	}
	c.samples[name] = s
	return s
}
