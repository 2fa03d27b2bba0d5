package parse

import (
	"bytes"

	"github.com/logkarp/logkarp/internal/lazy"
)

// Docker ends its object with the stream, any attributes, and the time.
var (
	dockerLine = lazy.Regexp(`^\{"log": ?".*", ?"stream": ?"std(?:out|err)",.*"time": ?"[^"]+"\}\r?$`)
	criLine    = lazy.Regexp(`^\d{4}-\d\d-\d\dT\S+ std(?:out|err) [FP](?: |$)`)
)

// ContainerFormat returns "docker" or "cri" if a container runtime has written the
// first line of a log, and otherwise [FormatText].
func ContainerFormat(head []byte) string {
	line, _, _ := bytes.Cut(head, []byte("\n"))
	switch {
	case dockerLine().Match(line):
		return formatDocker
	case criLine().Match(line):
		return formatCRI
	default:
		return FormatText
	}
}
