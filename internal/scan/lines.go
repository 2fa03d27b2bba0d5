package scan

import (
	"bytes"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/watcher"
	"github.com/logkarp/logkarp/watcher/record"
)

// printLines prints the selected records of a block and, if asked, those around them.
func (w *worker) printLines(b *watcher.Block) {
	w.finder.Each(b, w.Invert || w.Layout.Context != nil, func(f *rules.Found) {
		selected := w.selects(b, f)
		if selected {
			w.job.selected++
		}
		switch {
		case w.Layout.Context != nil:
			w.printInContext(b, f, selected)
		case selected:
			w.appendRecord(&w.out, b, f, selectedMark)
		}
	})
	w.lines.endBlock(b)
}

// appendRecord appends a selected record, or one of context, as its mark says.
func (w *worker) appendRecord(out *chunk, b *watcher.Block, f *rules.Found, mark byte) {
	if f.Truncated {
		w.Log.Warn("a line is longer than max_line_size; all of it was searched, and a part is printed",
			"path", b.Path, "offset", f.Offset, "limit", b.MaxLineSize)
	}
	layout := &w.Layout
	text := f.Redacted()
	withCR := w.keepsCR(b, f)
	// grep marks the matches in selected lines. With -v those have none, and it marks the context.
	marksMatches := (mark == selectedMark) != w.Invert
	var spans []parse.Span
	if marksMatches && layout.showsMatches() {
		spans = f.Spans(withCR)
	}
	if withCR && len(spans) > 0 {
		text = append(slices.Clip(text), '\r')
		withCR = false
	}
	if layout.OnlyMatches {
		for _, s := range spans {
			w.appendHead(out, b, f, f.Offset+int64(s.Start), mark)
			out.text = append(layout.appendStyled(out.text, styleMatch, s.Of(text)), '\n')
		}
		return
	}
	w.appendHead(out, b, f, f.Offset, mark)
	done := 0
	for _, s := range spans {
		out.text = layout.appendText(out.text, text[done:s.Start])
		out.text = layout.appendStyled(out.text, styleMatch, s.Of(text))
		done = s.End
	}
	out.text = layout.appendText(out.text, text[done:])
	if withCR {
		out.text = append(out.text, '\r')
	}
	out.text = append(out.text, '\n')
}

// keepsCR reports whether a line ended in CRLF, and is to be printed so, as grep does.
func (w *worker) keepsCR(b *watcher.Block, f *rules.Found) bool {
	source := &w.job.input.Sources[0]
	joinsLines := source.Multiline != "" || source.MultilineStart != ""
	return !w.Layout.Terminal && !joinsLines && !f.Truncated && b.EndsInCR(f.Record.Record)
}

// appendHead appends what stands in front of a record or a match.
func (w *worker) appendHead(out *chunk, b *watcher.Block, f *rules.Found, offset int64, mark byte) {
	layout := &w.Layout
	if layout.Names {
		out.text = layout.appendName(out.text, w.job.input, mark)
	}
	if layout.Numbers {
		out.text = layout.startStyle(out.text, styleNumber)
		out.addNumber(w.lines.numberAt(b, f.Start))
		out.text = layout.appendMark(layout.endStyle(out.text), mark)
	}
	if layout.Offsets {
		out.text = layout.appendOffset(out.text, offset, mark)
	}
	if layout.RuleNames && f.Hit() {
		names := "[" + strings.Join(f.RuleNames(), ", ") + "]"
		out.text = append(layout.appendStyled(out.text, styleRules, []byte(names)), ' ')
	}
}

// A lineCounter numbers the lines of one job.
type lineCounter struct {
	// before is the number of lines before the current block.
	before int64
	// inBlock is the number of line feeds in the block, up to countedTo.
	inBlock, countedTo int
	// record is the first of the block's records that has not been counted.
	record int
	// inPieces is the number of line feeds so far within a record that comes in pieces.
	inPieces int
}

// numberAt returns the number of the line that starts at an offset. Within a block, offsets must not fall.
func (c *lineCounter) numberAt(b *watcher.Block, start int) int64 {
	if b.Piece == record.Whole {
		c.inBlock += bytes.Count(b.Data[c.countedTo:start], []byte{'\n'}) - c.passBrokenLines(b, start)
		c.countedTo = start
	}
	return c.before + int64(c.inBlock) + 1
}

// passBrokenLines goes on to the record at an offset. It returns how many of those
// on the way have a line feed only in the block, and zeros in the file.
func (c *lineCounter) passBrokenLines(b *watcher.Block, to int) (n int) {
	for ; c.record < len(b.Records) && b.Records[c.record].Start < to; c.record++ {
		if b.Records[c.record].EndsMidLine {
			n++
		}
	}
	return n
}

func (c *lineCounter) endBlock(b *watcher.Block) {
	c.record = 0 // The whole block is counted anew.
	c.before -= int64(c.passBrokenLines(b, len(b.Data)))
	c.inBlock, c.countedTo, c.record = 0, 0, 0
	switch b.Piece {
	case record.Whole:
		c.before += int64(b.Stats().Newlines)
	case record.Last:
		c.before += int64(c.inPieces + b.Stats().Newlines)
		c.inPieces = 0
	default: // A piece's block ends in a line feed that the file does not have.
		c.inPieces += b.Stats().Newlines - 1
	}
}
