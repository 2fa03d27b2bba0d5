package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func open(t *testing.T, dir string) (*Store, Opened) {
	t.Helper()
	s, opened, err := Open(dir)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s, opened
}

func commit(t *testing.T, s *Store, fill func(*Batch)) map[string]uint64 {
	t.Helper()
	var b Batch
	fill(&b)
	trimmed, err := s.Commit(&b)
	testenv.Check(t, err)
	return trimmed
}

// The model is a slice of events and a cursor for each sink, and a map.
func TestTheStoreBehavesLikeItsModel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	dir := t.TempDir()
	s, _ := open(t, dir)
	events, cursors, state := map[string][]string{}, map[string]int{}, map[string]string{}
	for step := range 400 {
		sink, key := fmt.Sprint("sink", r.IntN(2)), fmt.Sprint("key", r.IntN(5))
		trimmed := commit(t, s, func(b *Batch) {
			cursors[sink] += r.IntN(len(events[sink])-cursors[sink]+1) / 2
			b.Advance(sink, Cursor{Next: uint64(cursors[sink])})
			for range r.IntN(30) {
				event := fmt.Sprint(len(events[sink]), strings.Repeat("x", r.IntN(300)))
				events[sink] = append(events[sink], event)
				b.Add(sink, []byte(event), 16<<10)
			}
			state[key] = fmt.Sprint(step)
			if r.IntN(4) == 0 {
				delete(state, key)
				b.Put(key, nil)
			} else {
				b.Put(key, []byte(state[key]))
			}
			if r.IntN(10) == 0 {
				b.Trim(sink, 2000)
			}
		})
		cursors[sink] += int(trimmed[sink])
		if trimmed[sink] > 0 && s.Queue(sink).Bytes > 2000 {
			t.Fatalf("step %d: trimmed to %+v", step, s.Queue(sink))
		}
		if before := s.Queues(); step%40 == 0 {
			testenv.Check(t, s.Close())
			var opened Opened
			s, opened = open(t, dir)
			if !maps.EqualFunc(state, opened.State, func(a string, b []byte) bool { return a == string(b) }) || fmt.Sprint(before) != fmt.Sprint(s.Queues()) {
				t.Fatalf("step %d: reopened as %v, %v, want %v, %v", step, opened, s.Queues(), state, before)
			}
		}
		from, most := r.IntN(len(events[sink])+1), 1+r.IntN(40)
		first, got, err := s.Read(sink, uint64(from), most, 1<<20)
		want := events[sink][max(from, cursors[sink]):]
		if err != nil || int(first) != max(from, cursors[sink]) || !slices.EqualFunc(want[:min(most, len(want))], got, func(a string, b []byte) bool { return a == string(b) }) {
			t.Fatalf("step %d: read from %d gives %d, %q, %v", step, from, first, got, err)
		}
	}
}

func TestReadStopsAtTheByteLimitButTakesOneEvent(t *testing.T) {
	s, err := Temporary()
	testenv.Check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	commit(t, s, func(b *Batch) {
		for range 10 {
			b.Add("s", []byte("123456789"), 400)
		}
	})
	for limit, want := range map[int]int{1: 1, 35: 3, 1000: 10} {
		if _, got, err := s.Read("s", 0, 100, limit); err != nil || len(got) != want {
			t.Errorf("%d bytes: got %d events, %v, want %d", limit, len(got), err, want)
		}
	}
}

func TestDeliveredEventsGiveTheirSpaceBack(t *testing.T) {
	dir := t.TempDir()
	s, _ := open(t, dir)
	commit(t, s, func(b *Batch) {
		b.Put("position", []byte("kept"))
		for range 30_000 {
			b.Add("s", make([]byte, 1000), 1<<30)
		}
	})
	commit(t, s, func(b *Batch) {
		b.Advance("s", Cursor{Next: 29_999, Memo: []byte("memo")})
		b.Advance("s", Cursor{}) // This takes nothing back.
	})
	testenv.Check(t, s.Compact(), s.Close())
	info, err := os.Stat(filepath.Join(dir, FileName))
	s, opened := open(t, dir)
	if q := s.Queue("s"); err != nil || info.Size() > 2<<20 || info.Mode().Perm() != 0o600 || q.Len() != 1 || string(q.Memo)+string(opened.State["position"]) != "memokept" {
		t.Errorf("the file is %v, %v, with %+v and %v", info, err, q, opened)
	}
}

func TestDamageAnywhereIsNoticedAndSetAside(t *testing.T) {
	dir := t.TempDir()
	s, _ := open(t, dir)
	commit(t, s, func(b *Batch) {
		b.Put("position", []byte("OFFSET"))
		b.Add("s", []byte(strings.Repeat("EVENT", 5000)), 1<<30)
	})
	testenv.Check(t, s.Close())
	good := testenv.Read(filepath.Join(dir, FileName))
	page := os.Getpagesize()
	for name, bad := range map[string]string{
		"empty":      "",
		"garbage":    strings.Repeat("garbage!", 5000),
		"cut short":  good[:3*page],
		"pages lost": good[:2*page] + strings.Repeat("\xff", len(good)-2*page),
		"a position": strings.ReplaceAll(good, "OFFSET", "OFFSEX"),
		"an event":   strings.Replace(good, "EVENTEVENT", "EVENTEVENX", 1),
	} {
		dir := filepath.Dir(testenv.Write(t, filepath.Join(t.TempDir(), FileName), bad))
		s, opened := open(t, dir)
		if opened.Damage == nil || testenv.Read(opened.SetAside) != bad || len(opened.State)+len(s.Queues()) > 0 {
			t.Errorf("%s: opened as %+v", name, opened)
		}
	}
}

func TestANewerFormatIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	s, _ := open(t, dir)
	testenv.Check(t, s.db.Update(func(tx *bbolt.Tx) error {
		return tx.Bucket([]byte(metaBucket)).Put([]byte(versionKey), fmt.Append(nil, Version+1))
	}), s.Close())
	before := testenv.Read(s.path())
	if _, _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "from a newer logkarp") || testenv.Read(s.path()) != before {
		t.Errorf("got %v", err)
	}
}
