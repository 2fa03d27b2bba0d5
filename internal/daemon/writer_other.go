//go:build !linux

package daemon

func openForWriting(string) bool { return false }
