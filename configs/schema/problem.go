package schema

import "fmt"

// A Place is a line of a file. Line is 0 for the file as a whole, and File is
// empty for what came from the command line.
type Place struct {
	File string
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// A Problem is one thing that is wrong with a config.
type Problem struct {
	Place   Place
	Message string
}

func (p Problem) Error() string {
	if p.Place.File == "" {
		return p.Message
	}
	return p.Place.String() + ": " + p.Message
}
