package echo

import "testing"

func TestARecentMapKeepsTheLatestEntriesInBoundedMemory(t *testing.T) {
	const total = 3*generationSize + 1
	var r recent[int, bool]
	for i := range total {
		r.put(i, true)
	}
	if size := len(r.newer) + len(r.older); size > 2*generationSize || r.get(0) || !r.get(total-generationSize) || !r.get(total-1) {
		t.Errorf("it has %d entries, and want only the latest", size)
	}
}
