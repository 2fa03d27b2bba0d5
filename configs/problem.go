package configs

import (
	"strings"

	"github.com/logkarp/logkarp/configs/schema"
)

// A Place is a line of a file.
type Place = schema.Place

// A Problem is one thing that is wrong with a config.
type Problem = schema.Problem

// An Error is the reason why a config was refused.
type Error struct {
	Problems []Problem
	// Inputs are the files that were looked at. A change to one may mend it.
	Inputs Inputs
}

// Error gives one line for each problem.
func (e *Error) Error() string {
	lines := make([]string, len(e.Problems))
	for i, p := range e.Problems {
		lines[i] = p.Error()
	}
	return strings.Join(lines, "\n")
}
