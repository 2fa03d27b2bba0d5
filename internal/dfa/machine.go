package dfa

import "unicode/utf8"

const (
	// A state costs about as much to work out as package regexp spends on a few
	// bytes. It has to serve this many, on average, for the table to pay.
	minBytesPerState = 10
	// If it has not, package regexp gets so many bytes for each state before the next try.
	restBytesPerState = 1000
)

// A Machine runs a regex for one goroutine, and keeps the states that it has met.
type Machine struct {
	re *Regexp
	// The table has no program if the regex does not fit one.
	stateTable
	// searched counts the bytes since the table was reset.
	searched int
	// resting is how many more bytes are left to package regexp.
	resting int
}

func newMachine(re *Regexp, prog *program, budget int) *Machine {
	m := &Machine{re: re, stateTable: stateTable{prog: prog, budget: budget}}
	if prog != nil {
		m.reset()
	}
	return m
}

// Release gives the machine back to its regex.
func (m *Machine) Release() { m.re.machines.Put(m) }

// Match reports whether the regex matches anywhere in text.
func (m *Machine) Match(text []byte) bool {
	if !m.IsUsable() {
		return m.matchByStandard(text)
	}
	// Transitions that are known decide most texts, which then need no more than this.
	s, n := walk(m.next, &m.prog.ofByte, start, text)
	m.searched += n
	if n < len(text) {
		if to := m.next[s+state(m.prog.ofByte[text[n]])]; to == matched || to == dead {
			return to == matched
		}
	}
	if outcome := m.run(s, text[n:], false); outcome != full {
		return outcome == matched
	}
	return m.matchByStandard(text)
}

func (m *Machine) matchByStandard(text []byte) bool {
	m.resting -= len(text)
	return m.re.standard.Match(text)
}

// MayMatchFrom returns false only if no match starts at text[from] or later. A
// character has to start there, and another to stand before it.
func (m *Machine) MayMatchFrom(text []byte, from int) bool {
	if !m.IsUsable() {
		return true
	}
	s := m.stateOf(kindOf(rune(text[from-1])), nil)
	return s == full || m.run(s, text[from:], false) != dead
}

// IsUsable returns false while the work is left to package regexp, which is much slower.
func (m *Machine) IsUsable() bool { return m.prog != nil && m.resting <= 0 }

// run returns matched or dead, or full if it has given up. In a line, a CR may
// also be the end of the text.
func (m *Machine) run(s state, text []byte, isLine bool) state {
	if !m.IsUsable() {
		return full
	}
	columns := &m.prog.ofByte
	if isLine {
		columns = &m.prog.ofLineByte
	}
	for s >= 0 {
		var n int
		s, n = walk(m.next, columns, s, text)
		m.searched += n
		text = text[n:]
		if len(text) == 0 {
			return m.step(s, endOfText)
		}
		col, size := columns[text[0]], 1
		if col == multibyte {
			var c rune
			c, size = utf8.DecodeRune(text)
			col = m.prog.ofRune(c)
		}
		to := m.step(s, col)
		if to == full {
			s = m.startOver(s)
			continue
		}
		s = to
		m.searched += size
		text = text[size:]
	}
	return s
}

// walk follows transitions for as long as they lead to states. It returns the last
// state, and the number of bytes that led there.
func walk(next []state, columns *[256]column, s state, text []byte) (state, int) {
	// As an int, the state needs no conversion between two loads.
	row := int(s)
	for i, c := range text {
		to := int(next[row+int(columns[c])])
		if to < 0 {
			return state(row), i
		}
		row = to
	}
	return state(row), len(text)
}

// startOver empties a full table, and returns the new number of one of its states.
// It returns full if the table has not paid.
func (m *Machine) startOver(kept state) state {
	key := m.keyOf(kept)
	states := len(m.keys)
	hasPaid := m.searched >= minBytesPerState*states
	m.reset()
	m.searched = 0
	if !hasPaid {
		m.resting = restBytesPerState * states
		return full
	}
	return m.stateOfKey([]byte(key))
}
