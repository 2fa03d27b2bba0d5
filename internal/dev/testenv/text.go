package testenv

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// UTF16 encodes text, with no byte-order mark unless text starts with one.
func UTF16(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

// Savings returns text, which has LF line ends, as various editors save it.
func Savings(text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	cr := strings.ReplaceAll(text, "\n", "\r")
	return map[string]string{
		"plain":            text,
		"no final newline": strings.TrimSuffix(text, "\n"),
		"CRLF":             crlf,
		"CR":               cr,
		"BOM":              "\uFEFF" + text,
		"UTF-16LE, BOM":    UTF16("\uFEFF"+crlf, binary.LittleEndian),
		"UTF-16BE, BOM":    UTF16("\uFEFF"+text, binary.BigEndian),
		"UTF-16LE":         UTF16(text, binary.LittleEndian),
		"UTF-16BE":         UTF16(crlf, binary.BigEndian),
		"UTF-16LE, CR":     UTF16("\uFEFF"+cr, binary.LittleEndian),
	}
}
