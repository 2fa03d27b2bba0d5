//go:build !linux

package inputwatch

func openForWriting(string) bool { return false }
