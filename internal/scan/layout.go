package scan

import (
	"strconv"

	"github.com/logkarp/logkarp/internal/plaintext"
)

// A Layout says how lines, counts and names are printed. It is GNU grep's.
type Layout struct {
	// Names, Numbers and Offsets put those in front of each line.
	Names, Numbers, Offsets bool
	// RuleNames puts the rules that hit after those.
	RuleNames bool
	// OnlyMatches prints each match on a line of its own.
	OnlyMatches bool
	// NullAfterName ends a name with a zero byte.
	NullAfterName bool
	// StdinLabel is the name of standard input.
	StdinLabel string
	Context    *Context

	// Palette is nil for no colour.
	Palette *Palette
	// Terminal shows control characters escaped.
	Terminal bool
}

// A Context asks for the records around each selected one.
type Context struct {
	Before, After int
	// Separator is the line between two groups that do not touch, unless NoSeparator is set.
	Separator   string
	NoSeparator bool
}

// These marks end each part of a line's head.
const (
	selectedMark = ':'
	contextMark  = '-'
)

// A Palette has the control sequences that start each style, and the one that ends any.
type Palette struct {
	starts [styleCount]string
	end    string
}

type style int

const (
	styleMatch style = iota
	styleName
	styleNumber
	styleMark
	styleRules
	styleCount
)

// TerminalPalette returns the colours that the other commands use too.
func TerminalPalette() *Palette {
	return &Palette{starts: [...]string{"\x1b[1;31m", "\x1b[35m", "\x1b[32m", "\x1b[36m", "\x1b[1m"}, end: "\x1b[0m"}
}

// GrepPalette returns the same colours, in the very bytes that grep writes.
func GrepPalette() *Palette {
	return &Palette{
		starts: [...]string{"\x1b[01;31m\x1b[K", "\x1b[35m\x1b[K", "\x1b[32m\x1b[K", "\x1b[36m\x1b[K", "\x1b[01m\x1b[K"},
		end:    "\x1b[m\x1b[K",
	}
}

func (l *Layout) startStyle(dst []byte, s style) []byte {
	if l.Palette == nil {
		return dst
	}
	return append(dst, l.Palette.starts[s]...)
}

func (l *Layout) endStyle(dst []byte) []byte {
	if l.Palette == nil {
		return dst
	}
	return append(dst, l.Palette.end...)
}

// showsMatches reports whether it matters where in a line its matches are.
func (l *Layout) showsMatches() bool { return l.OnlyMatches || l.Palette != nil }

// appendText appends text from a log or a file's name.
func (l *Layout) appendText(dst, text []byte) []byte {
	if l.Terminal {
		return plaintext.AppendVisible(dst, string(text))
	}
	return append(dst, text...)
}

func (l *Layout) appendStyled(dst []byte, s style, text []byte) []byte {
	return l.endStyle(l.appendText(l.startStyle(dst, s), text))
}

func (l *Layout) appendMark(dst []byte, mark byte) []byte {
	return l.endStyle(append(l.startStyle(dst, styleMark), mark))
}

func (l *Layout) appendOffset(dst []byte, offset int64, mark byte) []byte {
	dst = strconv.AppendInt(l.startStyle(dst, styleNumber), offset, 10)
	return l.appendMark(l.endStyle(dst), mark)
}

// appendName appends an input's name, and the mark or the line feed that ends it.
func (l *Layout) appendName(dst []byte, in *Input, end byte) []byte {
	name := in.Path
	if name == StdinPath {
		name = l.StdinLabel
	}
	dst = l.appendStyled(dst, styleName, []byte(name))
	switch {
	case l.NullAfterName:
		return append(dst, 0)
	case end == '\n':
		return append(dst, end)
	default:
		return l.appendMark(dst, end)
	}
}

func (l *Layout) appendSeparator(dst []byte) []byte {
	if l.Context.NoSeparator {
		return dst
	}
	return append(l.appendStyled(dst, styleMark, []byte(l.Context.Separator)), '\n')
}
