package frame

import "bytes"

// splitLines takes the whole lines out of data, and carries the rest. With force,
// it decides what more data could have told it.
func (f *Framer) splitLines(data []byte, force bool) {
	advance := func(n int) {
		data = data[n:]
		f.offset += int64(n)
	}
	defer func() { f.carry = append(f.carry[:0], data...) }()
	if !f.text.settled {
		if len(data) == 0 || !force && !canSettle(data, f.settings.encoding) {
			return
		}
		advance(f.text.settle(data, f.settings.encoding))
	}
	advance(f.text.lateLF(data))
	end, ok := f.text.lineEnd(data, force)
	if !ok {
		return
	}
	hasZeros := false
	for len(data) > 0 {
		if end == '\n' && f.text.decoder == nil && (f.key == "" || len(data) >= minBlockInPlace) {
			var used int
			used, hasZeros = f.takeRun(data, hasZeros)
			advance(used)
		}
		if f.atLineStart() {
			start, decided := f.text.startLine(data, force)
			if !decided {
				return
			}
			if start.textBefore > 0 {
				f.addLine(data[:start.textBefore], f.offset, f.offset+int64(start.textBefore), true)
			}
			if start.skip > 0 || start.switched {
				advance(start.skip)
				continue
			}
		}
		size, endSize := f.text.measureLine(data, end)
		if size < 0 {
			return
		}
		f.decoded, _ = f.text.decode(f.decoded[:0], data[:size], true)
		f.endsMidLine = endSize == 0 && f.settings.isPlain()
		f.endLine(f.decoded, f.offset+int64(size+endSize))
		f.endsMidLine = false
		advance(size + endSize)
		f.text.afterCR = end == '\r' && endSize > 0 && len(data) == 0
	}
}

// endLine adds a line, or its last part, which may still have the CR of its line end.
func (f *Framer) endLine(text []byte, end int64) {
	text, hadCR := bytes.CutSuffix(text, []byte{'\r'})
	f.hadCR = hadCR && f.text.decoder == nil && f.settings.isPlain()
	f.addLine(text, f.offset, end, true)
	f.hadCR = false
}

// splitCarry takes the lines out of the carry that more data was needed to decide on.
func (f *Framer) splitCarry() { f.splitLines(bytes.Clone(f.carry), true) }

func (f *Framer) atLineStart() bool {
	return !f.line.open && (f.settings.Wrapped() || !f.assemblers[0].midLine)
}

// passCarry hands the unfinished line on, as all of that line or as a part.
func (f *Framer) passCarry(whole bool) {
	raw := f.carry
	if !whole && f.text.settled {
		raw = f.text.withoutOpenEnd(raw)
	}
	var used int
	f.decoded, used = f.text.decode(f.decoded[:0], raw, whole)
	switch end := f.offset + int64(used); {
	case whole && (used > 0 || !f.atLineStart()):
		f.endLine(f.decoded, end)
	case used > 0:
		f.addLine(f.decoded, f.offset, end, false)
	}
	f.carry = append(f.carry[:0], f.carry[used:]...)
	f.offset += int64(used)
}
