package frame

import "cmp"

// A Cut says where the text so far ends, as seen from a rotation that falls there.
type Cut int

// The kinds of Cut.
const (
	BetweenRecords Cut = iota
	// BetweenParts is between the lines of a stack trace, or the parts of a container's line.
	BetweenParts
	WithinLine
)

// Cut returns where the text so far ends.
func (f *Framer) Cut() Cut {
	switch {
	case !f.settings.Wrapped() && (len(f.carry) > 0 || f.assemblers[0].midLine):
		return WithinLine
	case f.assemblers[0].open || f.assemblers[1].open:
		return BetweenParts
	default:
		return BetweenRecords
	}
}

// PrepareHandover frames all that is complete, and leaves the rest for [Framer.Inherit].
func (f *Framer) PrepareHandover() {
	f.splitCarry()
	f.passCarry(f.settings.Wrapped())
}

// Inherit takes over the unfinished records of the log's previous generation.
func (f *Framer) Inherit(previous *Framer) {
	for i, a := range previous.assemblers {
		if a.open {
			a.inheritedFrom = cmp.Or(a.inheritedFrom, previous.out.Origin.Stream)
			for j := range a.undecided {
				line := &a.undecided[j]
				line.inheritedFrom = cmp.Or(line.inheritedFrom, previous.out.Origin.Stream)
			}
			f.assemblers[i] = a
			previous.assemblers[i] = recordAssembler{}
		}
	}
}

// HoldsInherited reports whether a record of an earlier generation is still open.
func (f *Framer) HoldsInherited() bool {
	return f.assemblers[0].inheritedFrom != "" || f.assemblers[1].inheritedFrom != ""
}
