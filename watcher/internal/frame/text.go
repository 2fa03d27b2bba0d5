package frame

import (
	"bytes"
	"errors"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/transform"

	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/watcher/internal/zeros"
)

// A textForm is how a stream spells characters and line ends.
type textForm struct {
	settled bool
	// auto lets the encoding change from line to line.
	auto bool
	// decoder is nil for UTF-8.
	decoder transform.Transformer
	// unit is the number of bytes of an ASCII character.
	unit      int
	bigEndian bool

	usesLF, usesCR bool
	// afterCR is set if the last byte so far was a CR that ended a line.
	afterCR bool
}

// canSettle reports whether more bytes could not change the encoding that a
// stream starting with head is found to have.
func canSettle(head []byte, configured string) bool {
	if _, mark := charset.Detect(head); mark > 0 && len(head) >= 4 || len(head) >= charset.SniffSize {
		return true
	}
	if configured != charset.Auto {
		return len(head) >= 4 || head[0] < 0xEF
	}
	return startsWithPlainLine(head)
}

// startsWithPlainLine recognises a first line that is clearly not UTF-16.
func startsWithPlainLine(head []byte) bool {
	text := bytes.TrimLeft(head, "\r\n")
	n := bytes.IndexByte(text, '\n')
	return n > 0 && isPlainText(text[:n])
}

// startsWithPlainWords recognises text that UTF-16 was added to before its first line end.
func startsWithPlainWords(head []byte) bool {
	text, _, _ := bytes.Cut(head, []byte{0})
	space := bytes.IndexByte(text, ' ')
	return space >= 0 && space+2 < len(text) && isPlainText(text)
}

// isPlainText reports whether text is UTF-8 with only the usual control characters.
func isPlainText(text []byte) bool {
	return !slices.ContainsFunc(text, func(c byte) bool { return c < ' ' && c != '\t' && c != '\r' && c != 0x1B }) && utf8.Valid(text)
}

// settle fixes the encoding, and returns the length of the byte-order mark,
// which overrules the config.
func (t *textForm) settle(head []byte, configured string) int {
	name, mark := EncodingOf(head, configured)
	t.settled = true
	t.auto = configured == charset.Auto
	t.use(name)
	return mark
}

func (t *textForm) use(name string) {
	t.decoder = nil
	t.unit = 1
	t.bigEndian = name == charset.UTF16BE
	if name == charset.UTF16LE || t.bigEndian {
		t.unit = 2
	}
	if name != charset.UTF8 {
		if enc, _, err := charset.Lookup(name); err == nil {
			t.decoder = enc.NewDecoder()
		}
	}
}

// EncodingOf returns the encoding of a stream that starts with head, and the
// length of its byte-order mark.
func EncodingOf(head []byte, configured string) (name string, mark int) {
	if len(head) > 0 && head[0] < 0xEF && bytes.IndexByte(head[:min(len(head), charset.SniffSize)], 0) < 0 && configured == charset.Auto {
		return charset.UTF8, 0 // This is the common case, and is met once for each message.
	}
	name, mark = charset.Detect(head)
	switch {
	case mark > 0:
		return name, mark
	case configured != charset.Auto:
		return configured, 0
	case startsWithPlainLine(head) || startsWithPlainWords(head) || name != charset.UTF8 && hasByteLines(head, name == charset.UTF16BE):
		return charset.UTF8, 0
	default:
		return name, 0
	}
}

// index finds an ASCII control character in data, which starts with a whole
// character. No supported encoding uses such a byte inside another character,
// apart from UTF-16.
func (t *textForm) index(data []byte, c byte) int {
	if t.unit == 1 {
		return bytes.IndexByte(data, c)
	}
	return indexUTF16(data, c, t.bigEndian)
}

func indexUTF16(data []byte, c byte, bigEndian bool) int {
	unit := []byte{c, 0}
	if bigEndian {
		unit = []byte{0, c}
	}
	for from := 0; ; {
		n := bytes.Index(data[from:], unit)
		if n < 0 {
			return -1
		}
		from += n
		if from%2 == 0 {
			return from
		}
		from++
	}
}

// lineEnd returns the character that ends lines, if that is known by now. It
// is a bare CR only for as long as the stream has had no LF.
func (t *textForm) lineEnd(data []byte, force bool) (byte, bool) {
	t.usesLF = t.usesLF || t.index(data, '\n') >= 0
	if t.usesLF {
		return '\n', true
	}
	t.usesCR = t.usesCR || force && t.index(data, '\r') >= 0
	if t.usesCR {
		return '\r', true
	}
	return '\n', force
}

// measureLine returns the size of the first line of data, or -1, and the size of
// its end. A hole ends a line too, and is skipped at the start of the next.
func (t *textForm) measureLine(data []byte, end byte) (size, endSize int) {
	size = t.index(data, end)
	if size >= 0 {
		data = data[:size]
	}
	if hole := zeros.Index(data, zeros.MinHole); hole >= 0 {
		return hole + hole%t.unit, 0
	}
	return size, t.unit
}

// withoutOpenEnd leaves out what may be the start of a line end, or of a hole.
func (t *textForm) withoutOpenEnd(raw []byte) []byte {
	count := len(raw) - len(zeros.Trim(raw))
	raw = raw[:len(raw)-count/t.unit*t.unit]
	if last := len(raw) - t.unit; last >= 0 && t.index(raw[last:], '\r') == 0 {
		return raw[:last]
	}
	return raw
}

// lateLF returns the length of an LF that completes a CR which was taken for
// a line end by itself.
func (t *textForm) lateLF(data []byte) int {
	if !t.afterCR || len(data) < t.unit {
		return 0
	}
	t.afterCR = false
	if t.index(data[:t.unit], '\n') < 0 {
		return 0
	}
	t.usesLF = true
	return t.unit
}

// decode appends raw as UTF-8, and returns how much of raw it used. Unless
// whole is set, it leaves a character that is cut short.
func (t *textForm) decode(dst, raw []byte, whole bool) ([]byte, int) {
	if t.decoder == nil {
		return append(dst, raw...), len(raw)
	}
	for used := 0; ; {
		dst = slices.Grow(dst, 2*(len(raw)-used)+utf8.UTFMax)
		wrote, read, err := t.decoder.Transform(dst[len(dst):cap(dst)], raw[used:], whole)
		dst = dst[:len(dst)+wrote]
		used += read
		if !errors.Is(err, transform.ErrShortDst) {
			return dst, used
		}
	}
}
