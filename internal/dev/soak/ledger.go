package main

import (
	"bufio"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// A ledger accounts for the lines that one sink got.
type ledger struct {
	// ids holds a hash of the event's id for each log and line, or 0 if it is missing.
	ids [][]uint64
	// last is the latest line of each log, and got counts the lines of all.
	last []int
	got  int

	// These count the faults. An event is renamed if it comes again with another id.
	repeated, renamed, disordered, torn int
	// examples describes the first faults of each kind.
	examples []string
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
	*counter++
	if *counter <= 2 {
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
		*id = hash.Sum64()
		l.got++
		if line < l.last[log] {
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
			event, err = in.ReadString('\n')
			if err == nil && gjson.Valid(event) {
				l.add(event)
			} else if event != "" {
				l.fault(&l.torn, "torn", event)
			}
		}
		_ = file.Close()
		if !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return l, nil
}
