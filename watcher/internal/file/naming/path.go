// Package naming says what a file's name suggests: which log it is a rotation
// of, and whether it is compressed. It only looks at strings, never at a file.
package naming

import "strings"

// Join is filepath.Join for a clean folder and a plain name, at less cost.
func Join(folder, name string) string {
	if folder == "/" {
		return folder + name
	}
	return folder + "/" + name
}

// IsWithin reports whether path is folder, or lies under it.
func IsWithin(path, folder string) bool {
	return path == folder || strings.HasPrefix(path, strings.TrimSuffix(folder, "/")+"/")
}

// RsyncTarget returns the name that rsync is about to give to a temporary file
// like .app.log.Xy12Ab, which is a longer copy of the file it replaces.
func RsyncTarget(name string) (string, bool) {
	dot := len(name) - len(".XXXXXX")
	if dot < 2 || name[0] != '.' || name[dot] != '.' {
		return "", false
	}
	return name[1:dot], true
}

// IsBackup reports whether a name is one that editors and rsync give to the file they replace.
func IsBackup(name string) bool { return strings.HasSuffix(name, "~") }
