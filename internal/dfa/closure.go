package dfa

import "regexp/syntax"

// A closure finds the instructions that threads reach without reading a character.
// Its memory is reused.
type closure struct {
	// consuming holds those of them that read one.
	consuming []uint32

	// visitedIn has, for each instruction, the last round that reached it.
	visitedIn []uint64
	round     uint64
	stack     []uint32
}

// expand follows threads past the assertions that hold, and reports whether one has matched.
func (c *closure) expand(prog *syntax.Prog, threads []uint32, holding syntax.EmptyOp) (matched bool) {
	if c.visitedIn == nil {
		c.visitedIn = make([]uint64, len(prog.Inst))
	}
	c.round++
	c.consuming = c.consuming[:0]
	c.stack = append(c.stack[:0], threads...)
	for len(c.stack) > 0 {
		pc := c.stack[len(c.stack)-1]
		c.stack = c.stack[:len(c.stack)-1]
		if c.visitedIn[pc] == c.round {
			continue
		}
		c.visitedIn[pc] = c.round
		switch inst := &prog.Inst[pc]; inst.Op {
		case syntax.InstMatch:
			return true
		case syntax.InstAlt, syntax.InstAltMatch:
			c.stack = append(c.stack, inst.Out, inst.Arg)
		case syntax.InstCapture, syntax.InstNop:
			c.stack = append(c.stack, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^holding == 0 {
				c.stack = append(c.stack, inst.Out)
			}
		case syntax.InstRune, syntax.InstRune1, syntax.InstRuneAny, syntax.InstRuneAnyNotNL:
			c.consuming = append(c.consuming, pc)
		case syntax.InstFail:
		}
	}
	return false
}
