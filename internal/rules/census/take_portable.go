//go:build !amd64 || purego

package census

// Take returns the census of a text.
func Take(text []byte) Census { return Portable(text) }
