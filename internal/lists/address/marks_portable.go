//go:build !amd64 || purego

package address

// markChunks fills out with the marks of as many whole chunks of text.
func markChunks(text []byte, out []marks) { markPortable(text, out) }
