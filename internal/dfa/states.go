package dfa

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
)

// A state is where its row starts in the table. The negative values are no states,
// so one test of the sign tells a search to leave its inner loop.
type state = int32

const (
	// start is the state at the start of a text.
	start state = 0

	// unknown marks a transition that has not been worked out yet.
	unknown state = -1
	matched state = -2
	// dead says that no match can follow.
	dead state = -3
	// undecoded is in the column multibyte.
	undecoded state = -4
	// full says that there is no room for the state that follows.
	full state = -5
)

const (
	// defaultBudget bounds the bytes of one machine's states. It holds some thousands.
	defaultBudget = 2 << 20
	// stateOverhead is about what a state takes in the map and the list of keys.
	stateOverhead = 64
)

// A stateKey says what a state stands for. Its first byte is a character like the
// one before, which the assertions need. The rest are the instructions at which
// threads wait, in order, with four bytes each.
type stateKey = string

// These are the first bytes of a key.
const (
	afterNothing  = 0
	afterLineFeed = '\n'
	afterWord     = 'a'
	afterOther    = ' '
)

func kindOf(c rune) byte {
	switch {
	case c == '\n':
		return afterLineFeed
	case syntax.IsWordChar(c):
		return afterWord
	default:
		return afterOther
	}
}

// A stateTable holds the part of the automaton that has been built.
type stateTable struct {
	prog *program
	// next has a row for each state, and in that the following state for each column.
	next []state
	// keys has the key of each row.
	keys         []stateKey
	byKey        map[stateKey]state
	size, budget int
	// resets counts the times that all states were forgotten.
	resets int

	// These are reused for each transition.
	closure closure
	threads []uint32
	key     []byte
}

// reset leaves only the state start.
func (t *stateTable) reset() {
	t.next = t.next[:0]
	t.keys = nil
	t.byKey = map[stateKey]state{}
	t.size = 0
	t.resets++
	t.stateOf(afterNothing, nil)
}

// stateOf finds or adds the state of some sorted threads. It may return full.
func (t *stateTable) stateOf(previous byte, threads []uint32) state {
	t.key = append(t.key[:0], previous)
	for _, pc := range threads {
		t.key = binary.LittleEndian.AppendUint32(t.key, pc)
	}
	return t.stateOfKey(t.key)
}

func (t *stateTable) stateOfKey(key []byte) state {
	if s, ok := t.byKey[string(key)]; ok {
		return s
	}
	if t.size > t.budget {
		return full
	}
	s := state(len(t.next))
	t.size += 4*t.prog.width() + len(key) + stateOverhead
	t.keys = append(t.keys, string(key))
	t.byKey[t.keys[len(t.keys)-1]] = s
	for range t.prog.width() {
		t.next = append(t.next, unknown)
	}
	t.next[s+state(multibyte)] = undecoded
	return s
}

func (t *stateTable) keyOf(s state) stateKey { return t.keys[int(s)/t.prog.width()] }

// step returns what follows a state in a column, which is never unknown.
func (t *stateTable) step(from state, col column) state {
	if to := t.next[from+state(col)]; to != unknown {
		return to
	}
	to := t.workOut(from, col)
	if to != full {
		t.next[from+state(col)] = to
	}
	return to
}

func (t *stateTable) workOut(from state, col column) state {
	switch {
	case col >= firstClass:
		return t.read(from, t.prog.samples[col])
	case col == endOfText:
		return t.read(from, noCharacter)
	case t.step(from, endOfText) == matched: // The line may end here.
		return matched
	case col == lineFeed:
		return start
	default:
		return t.step(from, t.prog.ofByte['\r'])
	}
}

// noCharacter stands before and after a text, as in [syntax.EmptyOpContext].
const noCharacter = -1

// read runs a state's threads, and one that starts here, over a character.
func (t *stateTable) read(from state, c rune) state {
	key := t.keyOf(from)
	previous := rune(key[0])
	if previous == afterNothing {
		previous = noCharacter
	}
	t.threads = append(t.threads[:0], uint32(t.prog.Start))
	for rest := key[1:]; rest != ""; rest = rest[4:] {
		t.threads = append(t.threads, binary.LittleEndian.Uint32([]byte(rest[:4])))
	}
	if t.closure.expand(t.prog.Prog, t.threads, syntax.EmptyOpContext(previous, c)) {
		return matched
	}
	if c == noCharacter {
		return dead
	}
	t.threads = t.threads[:0]
	for _, pc := range t.closure.consuming {
		if inst := &t.prog.Inst[pc]; inst.MatchRune(c) {
			t.threads = append(t.threads, inst.Out)
		}
	}
	if len(t.threads) == 0 && t.prog.anchored {
		return dead
	}
	slices.Sort(t.threads)
	return t.stateOf(kindOf(c), slices.Compact(t.threads))
}
