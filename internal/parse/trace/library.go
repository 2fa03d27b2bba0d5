package trace

import (
	"slices"
	"strings"
)

// FirstOwnFrame returns the index of the innermost frame that is the program's
// own, and not that of its runtime or of a library. It returns -1 if there is none.
func (s Summary) FirstOwnFrame() int {
	return slices.IndexFunc(s.Frames, func(f Frame) bool { return !f.isInLibrary() })
}

// isInLibrary goes by where libraries are installed. The frames of Java and .NET
// have no such path, so there it knows only the most common namespaces.
func (f Frame) isInLibrary() bool {
	if hasAnyPrefix(f.Function, "java.", "javax.", "jakarta.", "jdk.", "sun.", "com.sun.", "kotlin.", "scala.",
		"org.apache.", "org.springframework.", "org.hibernate.", "com.fasterxml.", "io.netty.", "System.", "Microsoft.") {
		return true
	}
	marks := []string{
		"/lib/python", "/lib64/python", "-packages/", `\Lib\`, "<frozen ", // Python
		"node:", "node_modules", "(<anonymous>)", "(native)", // Node
		"/pkg/mod/", "/usr/local/go/src/", "/usr/lib/go", "/vendor/", // Go
	}
	return slices.ContainsFunc(marks, func(mark string) bool { return strings.Contains(f.Text, mark) })
}
