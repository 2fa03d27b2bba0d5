package main

import (
	"bufio"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tidwall/gjson"
)

// A ledger accounts for the lines that one sink got.
type ledger struct {
	ids  [][]uint64 // for each log and line, a hash of its event's id; 0 if missing
	last []int
	got  int

	repeated, renamed, disordered, torn int
	examples                            []string
}

func newLedger(logs, lines int) *ledger {
	l := &ledger{ids: make([][]uint64, logs), last: make([]int, logs)}
	for i := range l.ids {
		l.ids[i] = make([]uint64, lines)
	}
	return l
}

func (l *ledger) lost() int { return len(l.ids)*len(l.ids[0]) - l.got }

func (l *ledger) noteLosses() {
	for log, ids := range l.ids {
		if line := slices.Index(ids, 0); line >= 0 {
			l.examples = append(l.examples, fmt.Sprintf("\nlost: from line %d of log %d", line, log))
		}
	}
}

func (l *ledger) fault(counter *int, what, event string) {
	if *counter++; *counter <= 2 {
		l.examples = append(l.examples, fmt.Sprintf("\n%s: %.300s", what, event))
	}
}

func (l *ledger) add(event string) {
	words := append(strings.SplitN(gjson.Get(event, "line").Str, " ", 4), "", "", "")
	log, logErr := strconv.Atoi(words[0])
	line, lineErr := strconv.Atoi(words[1])
	if logErr != nil || lineErr != nil || words[2] != "hit" || log >= len(l.ids) || line >= len(l.ids[log]) || strings.Trim(words[3], "x") != "" {
		l.fault(&l.torn, "torn", event)
		return
	}
	hash := fnv.New64a()
	_, _ = io.WriteString(hash, gjson.Get(event, "id").Str)
	switch id := &l.ids[log][line]; *id {
	case 0:
		if *id, l.got = hash.Sum64(), l.got+1; line < l.last[log] {
			l.fault(&l.disordered, "out of order", event)
		}
		l.last[log] = line
	case hash.Sum64():
		l.fault(&l.repeated, "repeated", event)
	default:
		l.repeated++
		l.fault(&l.renamed, "repeated with another id", event)
	}
}

// audit reads the file sink: its rotated files in order, and then the last one.
func audit(dir string, logs, lines int) (*ledger, error) {
	l := newLedger(logs, lines)
	rotated, _ := filepath.Glob(filepath.Join(dir, "hits.*"))
	for _, path := range append(rotated, filepath.Join(dir, "hits")) {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		for in := bufio.NewReaderSize(file, 1<<20); err == nil; {
			var event string
			if event, err = in.ReadString('\n'); err == nil && gjson.Valid(event) {
				l.add(event)
			} else if event != "" {
				l.fault(&l.torn, "torn", event)
			}
		}
		if _ = file.Close(); !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return l, nil
}

// A receiver is a webhook that has bad moods.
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
		return // the sender was killed
	}
	const unavailable, tooMany, hang, takeAndFail, moods = 0, 1, 2, 3, 4
	r.mu.Lock()
	mood := r.random.IntN(60)
	if r.calm.Load() {
		mood = moods
	}
	if mood < moods {
		r.failures++
	}
	if mood >= takeAndFail {
		for _, event := range gjson.Get(string(body), "events").Array() {
			r.ledger.add(event.Raw)
		}
	}
	r.mu.Unlock()
	switch mood {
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
