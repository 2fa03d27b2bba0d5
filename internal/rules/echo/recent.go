package echo

// generationSize is the least number of latest entries that a recent map keeps.
const generationSize = 1 << 16

// A recent is a map that forgets its oldest entries. Its zero value is empty.
type recent[K, V comparable] struct {
	newer, older map[K]V
}

func (r *recent[K, V]) empty() bool { return r.newer == nil }

func (r *recent[K, V]) put(key K, value V) {
	if r.newer == nil || len(r.newer) >= generationSize {
		r.older = r.newer
		r.newer = map[K]V{}
	}
	r.newer[key] = value
}

// get returns the zero value for a key that is not there.
func (r *recent[K, V]) get(key K) V {
	if value, ok := r.newer[key]; ok {
		return value
	}
	return r.older[key]
}
