// Package nameglob matches the names of rules. Unlike in a path, a slash is nothing special.
package nameglob

import (
	"path"
	"strings"
)

// Matches reports whether a name is that of a glob, or fits it.
func Matches(glob, name string) bool {
	// No name has a control character, so this one can stand in for the slash.
	const standIn = "\x00"
	fits, _ := path.Match(strings.ReplaceAll(glob, "/", standIn), strings.ReplaceAll(name, "/", standIn))
	return fits || glob == name
}

// IsValid reports whether a glob is well formed.
func IsValid(glob string) bool {
	_, err := path.Match(glob, "")
	return err == nil
}
