//go:build !amd64 || purego

package matcher

func bestLevel() level { return portable }

func (f *filter) mark(text []byte, out []uint64) { f.markPortable(text, out) }

func (p *prefilter) mark(text []byte, out []uint64) { p.markPortable(text, out) }
