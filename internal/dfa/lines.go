package dfa

import "bytes"

// Each lookup waits for the one before. So a run of lines is cut into lanes, whose
// lookups the CPU can overlap.
const laneCount = 4

// A lane is the rest of one part of the lines, and the state before it.
type lane struct {
	at, end int
	state   state
}

// AppendLines appends an offset within each line that the regex matches, in no
// order. Each line ends in LF, which is not a part of it. A line that ends in CR is
// listed if it matches with or without that, and one with another CR may be listed wrongly.
func (m *Machine) AppendLines(offsets []int, lines []byte) []int {
	lanes := cutIntoLanes(lines)
	for m.IsUsable() && m.walkLanes(&lanes, lines) {
		for i := range lanes {
			offsets = m.stepLane(offsets, &lanes, &lanes[i], lines)
		}
	}
	for i := range lanes {
		for l := &lanes[i]; l.at < l.end; {
			offsets = m.matchLine(offsets, l, lines)
		}
	}
	return offsets
}

func cutIntoLanes(lines []byte) (lanes [laneCount]lane) {
	at := 0
	for i := range lanes {
		end := at
		if at < len(lines) {
			end = afterLine(lines, at+(len(lines)-1-at)/(laneCount-i))
		}
		lanes[i] = lane{at: at, end: end, state: start}
		at = end
	}
	return lanes
}

func afterLine(lines []byte, at int) int { return at + bytes.IndexByte(lines[at:], '\n') + 1 }

// walkLanes is [walk] for all lanes at once. It returns false if one is at its end.
func (m *Machine) walkLanes(lanes *[laneCount]lane, lines []byte) bool {
	shortest := len(lines)
	var texts [laneCount][]byte
	var rows [laneCount]int
	for i, l := range lanes {
		shortest = min(shortest, l.end-l.at)
		texts[i] = lines[l.at:]
		rows[i] = int(l.state)
	}
	n := walkFour(m.next, &m.prog.ofLineByte, &rows, &texts, shortest)
	for i := range lanes {
		lanes[i].at += n
		lanes[i].state = state(rows[i])
	}
	m.searched += laneCount * n
	return n < shortest
}

func walkFour(next []state, columns *[256]column, rows *[laneCount]int, texts *[laneCount][]byte, size int) int {
	a, b, c, d := texts[0][:size], texts[1][:size], texts[2][:size], texts[3][:size]
	rowA, rowB, rowC, rowD := rows[0], rows[1], rows[2], rows[3]
	for i := range size {
		rowA = int(next[rowA+int(columns[a[i]])])
		rowB = int(next[rowB+int(columns[b[i]])])
		rowC = int(next[rowC+int(columns[c[i]])])
		rowD = int(next[rowD+int(columns[d[i]])])
		if rowA|rowB|rowC|rowD < 0 {
			return i
		}
		rows[0], rows[1], rows[2], rows[3] = rowA, rowB, rowC, rowD
	}
	return size
}

// stepLane takes a lane past its next byte, or past its line if that byte decides it.
func (m *Machine) stepLane(offsets []int, lanes *[laneCount]lane, l *lane, lines []byte) []int {
	switch to := m.step(l.state, m.prog.ofLineByte[lines[l.at]]); to {
	case matched:
		offsets = append(offsets, l.at)
		l.nextLine(lines)
	case dead:
		l.nextLine(lines)
	case undecoded, full:
		resets := m.resets
		offsets = m.matchLine(offsets, l, lines)
		if m.resets != resets { // The states of the other lanes are gone.
			for i := range lanes {
				lanes[i].rewind(lines)
			}
		}
	default:
		l.at++
		l.state = to
	}
	return offsets
}

// matchLine runs the regex on all of a lane's current line, and goes on to the next.
func (m *Machine) matchLine(offsets []int, l *lane, lines []byte) []int {
	l.rewind(lines)
	from := l.at
	l.nextLine(lines)
	if m.isListed(lines[from : l.at-1]) {
		return append(offsets, from)
	}
	return offsets
}

func (m *Machine) isListed(line []byte) bool {
	if outcome := m.run(start, line, true); outcome != full {
		return outcome == matched
	}
	withoutCR, hasCR := bytes.CutSuffix(line, []byte{'\r'})
	return m.matchByStandard(withoutCR) || hasCR && m.matchByStandard(line)
}

func (l *lane) nextLine(lines []byte) {
	l.at = afterLine(lines, l.at)
	l.state = start
}

// rewind goes back to the start of the line.
func (l *lane) rewind(lines []byte) {
	l.at = bytes.LastIndexByte(lines[:l.at], '\n') + 1
	l.state = start
}
