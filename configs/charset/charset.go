// Package charset tells how a text file was saved. Configs, lists and logs all
// go through it, so that they agree.
package charset

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// Auto asks for [Detect], which returns one of the other names.
const (
	Auto    = "auto"
	UTF8    = "utf-8"
	UTF16LE = "utf-16le"
	UTF16BE = "utf-16be"
)

// SniffSize is how much of a file's start [Detect] looks at.
const SniffSize = 4096

// Detect names the encoding of the file that starts with head, and gives the
// length of its byte-order mark. Code pages are never guessed: whatever is not
// UTF-16 is called UTF-8.
func Detect(head []byte) (name string, mark int) {
	switch {
	case bytes.HasPrefix(head, []byte("\xEF\xBB\xBF")):
		return UTF8, 3
	case bytes.HasPrefix(head, []byte("\xFF\xFE\x00\x00")): // This is UTF-32, which is then reported as invalid.
		return UTF8, 0
	case bytes.HasPrefix(head, []byte("\xFF\xFE")):
		return UTF16LE, 2
	case bytes.HasPrefix(head, []byte("\xFE\xFF")):
		return UTF16BE, 2
	}
	return detectUnmarked(head), 0
}

// detectUnmarked names the encoding of a text that has no byte-order mark. In any
// script, a text has ASCII digits, spaces or line ends. UTF-16 puts a zero byte
// beside each of them, always on the same side.
func detectUnmarked(head []byte) string {
	head = head[:min(len(head), SniffSize)]
	isText := func(c byte) bool { return c >= ' ' && c < 0x7F || c == '\n' || c == '\r' || c == '\t' }
	var little, big, plain int
	for i := 0; i+1 < len(head); i += 2 {
		switch a, b := head[i], head[i+1]; {
		case isText(a) && b == 0:
			little++
		case a == 0 && isText(b):
			big++
		case isText(a) && isText(b):
			plain++
		}
	}
	// About one CJK character in three looks like two ASCII bytes, and a few
	// end in a zero byte.
	convincing := func(n, other int) bool { return n > 4*other && 8*n > plain && 64*n >= len(head)/2 }
	switch {
	case convincing(little, big):
		return UTF16LE
	case convincing(big, little):
		return UTF16BE
	default:
		return UTF8
	}
}

// Lookup finds an encoding by its WHATWG or IANA name, and returns it with the
// name in its usual spelling.
func Lookup(name string) (encoding.Encoding, string, error) {
	if enc, err := htmlindex.Get(name); err == nil && enc != encoding.Replacement {
		usual, err := htmlindex.Name(enc)
		return enc, usual, err
	}
	// EBCDIC and its kin are left out, because they spell a line end differently.
	if enc, err := ianaindex.IANA.Encoding(name); err == nil && enc != nil {
		if end, err := enc.NewEncoder().String("\n"); err == nil && end == "\n" {
			return enc, strings.ToLower(name), nil
		}
	}
	return nil, "", fmt.Errorf("unknown encoding %q (try auto, utf-8, utf-16le, windows-1252, ibm850 or shift_jis)", name)
}
