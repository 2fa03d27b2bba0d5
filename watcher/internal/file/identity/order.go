package identity

import (
	"cmp"
	"slices"

	"github.com/logkarp/logkarp/watcher/internal/file/stream"
)

// numberGenerations orders the streams that have not been read from yet. Those
// that have a generation number keep their order, and new ones go among them by
// their times.
func numberGenerations(table *stream.Table, family *stream.Family) {
	var numbered, unnumbered, current []*stream.Stream
	for _, s := range family.Streams {
		switch {
		case !s.IsFresh():
		case s.IsCurrent():
			current = append(current, s)
		case s.Generation > 0:
			numbered = append(numbered, s)
		default:
			unnumbered = append(unnumbered, s)
		}
	}
	slices.SortFunc(numbered, compareGeneration)
	slices.SortFunc(unnumbered, compareAge)
	for _, s := range numbered {
		for len(unnumbered) > 0 && unnumbered[0].Modified <= s.Modified && (unnumbered[0].Archive || !s.Archive) {
			table.MakeLatest(unnumbered[0])
			unnumbered = unnumbered[1:]
		}
		table.MakeLatest(s)
	}
	for _, s := range slices.Concat(unnumbered, current) {
		table.MakeLatest(s)
	}
}

func compareGeneration(a, b *stream.Stream) int { return cmp.Compare(a.Generation, b.Generation) }

// compareAge puts older rotations first. Archives come before plain files,
// because one may be dated by its compression, which can come a rotation later.
func compareAge(a, b *stream.Stream) int {
	if a.Archive != b.Archive {
		if a.Archive {
			return -1
		}
		return 1
	}
	return cmp.Or(cmp.Compare(a.Modified, b.Modified), b.Number-a.Number, cmp.Compare(a.Holder, b.Holder))
}
