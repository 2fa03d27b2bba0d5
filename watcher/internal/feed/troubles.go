package feed

import (
	"maps"
	"slices"
	"strings"
	"sync"
)

// A TroubleBoard reports the troubles of a feed that can have several at once,
// each of which ends by itself. Any goroutine may use it.
type TroubleBoard struct {
	host   *Host
	source string

	mu      sync.Mutex
	byTopic map[string]string
}

// NewTroubleBoard returns an empty board for a source.
func NewTroubleBoard(host *Host, source string) *TroubleBoard {
	return &TroubleBoard{host: host, source: source, byTopic: map[string]string{}}
}

// Set notes the trouble with a topic, or with "" its end.
func (b *TroubleBoard) Set(topic, trouble string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byTopic[topic] == trouble {
		return
	}
	if trouble == "" {
		delete(b.byTopic, topic)
	} else {
		b.byTopic[topic] = trouble
	}
	all := slices.Compact(slices.Sorted(maps.Values(b.byTopic)))
	b.host.Report(b.source, strings.Join(all, "; "))
}
