package journal

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"
)

const (
	// minEntryLimit is how much of an entry is held, beyond max_line_size.
	minEntryLimit = 1 << 20
	// shortValue is how much of a value is held even in an entry that is over its
	// limit. It is enough for every field that names something.
	shortValue = 1 << 10
)

// An exportReader reads the journal's export format. An entry is its fields and
// an empty line. A field is "NAME=value\n", or else "NAME\n", a length of eight
// bytes, the value and "\n". Unlike JSON, it can be read in bounded memory.
type exportReader struct{ r *bufio.Reader }

// readEntry returns the next entry, or io.EOF. Once the entry has limit bytes,
// long values are cut.
func (x *exportReader) readEntry(limit int) (*journalEntry, error) {
	entry := &journalEntry{fields: make([]journalField, 0, 32)}
	var value []byte
	for {
		name, isText, err := x.readName()
		if errors.Is(err, io.EOF) && len(entry.fields) > 0 {
			return nil, io.ErrUnexpectedEOF
		}
		if err != nil {
			return nil, err
		}
		if name == "" {
			break
		}
		field := journalField{name: name}
		value = value[:0]
		err = x.readValue(isText, func(part []byte) {
			room := max(limit-entry.size, shortValue) - len(value)
			field.cut = field.cut || len(part) > room
			value = append(value, part[:min(len(part), room)]...)
		})
		if err != nil {
			return nil, err
		}
		if field.cut {
			value = value[:shortValue]
		}
		field.value = string(value)
		entry.fields = append(entry.fields, field)
		entry.size += len(name) + len(value)
	}
	entry.cursor = parseCursor(entry.get("__CURSOR"))
	if entry.cursor.sequence == "" {
		return nil, errors.New("journalctl printed an entry with no valid cursor")
	}
	return entry, nil
}

// readName returns "" at the end of an entry.
func (x *exportReader) readName() (name string, isText bool, err error) {
	const maxName = 256
	var text []byte
	for len(text) < maxName {
		c, err := x.r.ReadByte()
		if errors.Is(err, io.EOF) && len(text) > 0 {
			return "", false, io.ErrUnexpectedEOF
		}
		if err != nil {
			return "", false, err
		}
		if c != '=' && c != '\n' {
			text = append(text, c)
			continue
		}
		if c == '\n' && strings.HasPrefix(string(text), "-- ") {
			text = text[:0] // This is a remark, such as "-- No entries --".
			continue
		}
		return string(text), c == '=', nil
	}
	return "", false, errors.New("journalctl printed something other than the export format")
}

// readValue passes a value to take, in parts that are valid during the call.
func (x *exportReader) readValue(isText bool, take func(part []byte)) error {
	var err error
	if isText {
		err = x.readText(take)
	} else {
		err = x.readBinary(take)
	}
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (x *exportReader) readText(take func(part []byte)) error {
	for {
		part, err := x.r.ReadSlice('\n')
		take(bytes.TrimSuffix(part, []byte{'\n'}))
		if !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
}

func (x *exportReader) readBinary(take func(part []byte)) error {
	var length [8]byte
	if _, err := io.ReadFull(x.r, length[:]); err != nil {
		return err
	}
	for left := binary.LittleEndian.Uint64(length[:]); left > 0; {
		part, err := x.r.Peek(int(min(left, uint64(x.r.Size()))))
		if err != nil {
			return err
		}
		take(part)
		left -= uint64(len(part))
		_, _ = x.r.Discard(len(part)) // What was peeked is there.
	}
	_, err := x.r.ReadByte()
	return err
}

// hasMore reports whether output is waiting that has not been parsed.
func (x *exportReader) hasMore() bool { return x.r.Buffered() > 0 }
