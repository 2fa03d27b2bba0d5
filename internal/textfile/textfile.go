// Package textfile reads a config or a list into one string, up to a limit and
// in whatever way an editor has saved it.
package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/configs/schema"
)

// Size returns the size of r if that is a file or is in memory, and otherwise 0.
func Size(r io.Reader) int64 {
	if inMemory, ok := r.(interface{ Len() int }); ok {
		return int64(inMemory.Len())
	}
	file, ok := r.(fs.File)
	if !ok {
		return 0
	}
	info, err := file.Stat()
	if err != nil {
		return 0 // The size is only a hint.
	}
	return info.Size()
}

// ReadAll reads r to its end. It is expected to have size bytes, or more.
func ReadAll(r io.Reader, size, limit int64) (string, error) {
	if size > limit {
		return "", fmt.Errorf("the file has %d bytes, and the limit is %s", size, humanize.IBytes(uint64(limit)))
	}
	// Patterns point into this string, so a list is in memory only once.
	var text strings.Builder
	text.Grow(int(size))
	n, err := io.Copy(&text, io.LimitReader(r, limit+1))
	if err != nil {
		return "", err
	}
	if n > limit {
		return "", fmt.Errorf("the file goes on beyond the limit of %s", humanize.IBytes(uint64(limit)))
	}
	return text.String(), nil
}

// Problem returns an error in opening or reading a file, with the path said once.
func Problem(path string, err error) schema.Problem {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return schema.Problem{Place: schema.Place{File: path}, Message: err.Error()}
}

// Decode returns the content of a file as UTF-8 with LF or CRLF line ends, however
// it was saved. An error is a [schema.Problem].
func Decode(path, raw string) (string, error) { return decode(path, raw, true) }

// DecodeLoosely is like [Decode], but lets the bytes of a legacy code page pass as they are.
func DecodeLoosely(path, raw string) (string, error) { return decode(path, raw, false) }

func decode(path, raw string, strict bool) (string, error) {
	name, mark := charset.Detect([]byte(raw[:min(len(raw), charset.SniffSize)]))
	text := raw[mark:]
	// If there is a fault, text is cut off there, and so tells the line.
	cause := ""
	if name != charset.UTF8 {
		text, cause = decodeUTF16(text, name == charset.UTF16BE)
	} else if strict && !utf8.ValidString(text) {
		at := firstInvalidByte(text)
		cause = fmt.Sprintf("byte 0x%02X is not valid UTF-8; the file may be in a legacy code page", text[at])
		text = text[:at]
	}
	// A file with no line feed before its end has the CR line ends of an old Mac.
	if !strings.Contains(strings.TrimSuffix(text, "\n"), "\n") {
		text = strings.ReplaceAll(text, "\r", "\n")
	}
	if at := strings.IndexByte(text, 0); at >= 0 {
		text = text[:at]
		cause = "a zero byte: this is not a text file, or is UTF-32"
	}
	if cause != "" {
		return "", schema.Problem{Place: schema.Place{File: path, Line: strings.Count(text, "\n") + 1}, Message: cause + ": save it as UTF-8"}
	}
	return text, nil
}

// firstInvalidByte returns the length of the valid UTF-8 that text starts with.
func firstInvalidByte(text string) int {
	at := 0
	for {
		r, size := utf8.DecodeRuneInString(text[at:])
		if r == utf8.RuneError && size <= 1 {
			return at
		}
		at += size
	}
}

// decodeUTF16 returns the text up to the first fault, and that fault.
func decodeUTF16(raw string, bigEndian bool) (text, cause string) {
	var out strings.Builder
	out.Grow(len(raw) / 2)
	next := func() rune {
		low, high := rune(raw[0]), rune(raw[1])
		raw = raw[2:]
		if bigEndian {
			low, high = high, low
		}
		return high<<8 | low
	}
	for len(raw) >= 2 {
		r := next()
		if first := r; utf16.IsSurrogate(first) {
			r = utf8.RuneError
			if len(raw) >= 2 {
				r = utf16.DecodeRune(first, next())
			}
			if r == utf8.RuneError {
				return out.String(), fmt.Sprintf("0x%04X is half of a surrogate pair, which is not valid UTF-16", first)
			}
		}
		out.WriteRune(r)
	}
	if raw != "" {
		return out.String(), "the file ends in the middle of a UTF-16 character"
	}
	return out.String(), ""
}
