// Package lazy puts off work that most runs never need, so that a command starts sooner.
package lazy

import (
	"regexp"
	"sync"
)

// Regexp returns a function that compiles a constant expression at its first call.
func Regexp(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
