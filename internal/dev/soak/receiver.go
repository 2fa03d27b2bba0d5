package main

import (
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"

	"github.com/tidwall/gjson"
)

// A receiver is a webhook that fails at random, until it is told to be calm.
type receiver struct {
	*httptest.Server
	calm atomic.Bool

	mu       sync.Mutex
	random   *rand.Rand
	ledger   *ledger
	failures int
}

func newReceiver(logs, lines int, seed uint64) *receiver {
	r := &receiver{ledger: newLedger(logs, lines), random: rand.New(rand.NewPCG(seed, 98))}
	r.Server = httptest.NewServer(r)
	return r
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, err := io.ReadAll(request.Body)
	if err != nil {
		return // The sender was killed.
	}
	const unavailable, tooMany, hang, takeAndFail, succeed = 0, 1, 2, 3, 4
	r.mu.Lock()
	answer := r.random.IntN(60)
	if r.calm.Load() {
		answer = succeed
	}
	if answer < succeed {
		r.failures++
	}
	if answer >= takeAndFail {
		for _, event := range gjson.Get(string(body), "events").Array() {
			r.ledger.add(event.Raw)
		}
	}
	r.mu.Unlock()
	switch answer {
	case unavailable, takeAndFail:
		w.WriteHeader(http.StatusServiceUnavailable)
	case tooMany:
		w.Header().Set("Retry-After", "1")
		w.WriteHeader(http.StatusTooManyRequests)
	case hang:
		<-request.Context().Done()
	}
}

func (r *receiver) complete() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.ledger.lost() == 0
}
