//go:build !amd64 || purego

package blockstats

// Take returns the stats of a text.
func Take(text []byte) Stats { return Portable(text) }
