package watcher

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/watcher/internal/sourcetest"
)

const fileSource = "name = 'files'\npaths = 'a.log'\nstart = 'beginning'"

func syslogSource(name, address string) string {
	return fmt.Sprintf("name = '%s'\ntype = 'syslog'\nlisten = 'tcp://%s'", name, address)
}

// A rig is a watcher on a folder of its own.
type rig struct {
	*testing.T
	watcher  *Watcher
	receiver *sourcetest.Receiver
	dir      string
	// records holds each record that has been received, as "source:text".
	records []string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{T: t, receiver: sourcetest.NewReceiver(), dir: t.TempDir()}
	r.start()
	t.Cleanup(func() { r.watcher.Close(r.handle) })
	return r
}

func (r *rig) start() {
	r.watcher = New(Options{Saved: r.receiver.Saved, Stdin: strings.NewReader("typed\n"), Log: slog.New(slog.DiscardHandler)})
}

func (r *rig) handle(batch Batch) {
	r.receiver.Handle(batch)
	for _, b := range batch.Blocks {
		for each := range b.From(0) {
			r.records = append(r.records, b.Sources[0]+":"+string(b.Data[each.Start:each.End]))
		}
	}
}

// load returns validated sources, given the keys of each.
func (r *rig) load(sources ...string) []configs.Source {
	r.Helper()
	path := testenv.Write(r, filepath.Join(r.dir, "c.toml"), "[[source]]\n"+strings.Join(sources, "\n[[source]]\n"))
	cfg, err := configs.Load(configs.Options{Path: path})
	testenv.Check(r, err)
	return cfg.Sources
}

func (r *rig) apply(sources ...string) {
	r.Helper()
	plan, err := r.watcher.Prepare(r.load(sources...), nil)
	testenv.Check(r, err)
	r.watcher.Apply(plan, r.handle)
}

func (r *rig) log(line string) { testenv.Append(r, filepath.Join(r.dir, "a.log"), line+"\n") }

func (r *rig) dial(address string) net.Conn {
	r.Helper()
	conn, err := net.Dial("tcp", address)
	testenv.Check(r, err)
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (r *rig) send(conn net.Conn, line string) {
	r.Helper()
	_, err := io.WriteString(conn, line+"\n")
	testenv.Check(r, err)
}

// expect waits for the next records, which may come in any order.
func (r *rig) expect(want ...string) {
	r.Helper()
	for len(r.records) < len(want) {
		select {
		case batch := <-r.watcher.Batches():
			r.handle(batch)
		case <-time.After(testenv.Patience):
			r.Fatalf("gave up waiting for %q; got %q", want, r.records)
		}
	}
	if !slices.Equal(slices.Sorted(slices.Values(r.records)), slices.Sorted(slices.Values(want))) {
		r.Fatalf("got %q, want %q", r.records, want)
	}
	r.records = nil
}

func (r *rig) expectFree(address string) {
	r.Helper()
	listener, err := net.Listen("tcp", address)
	testenv.Check(r, err)
	testenv.Check(r, listener.Close())
}

func TestEveryTypeThatAConfigAcceptsHasARow(t *testing.T) {
	r := newRig(t)
	// The loader lists the types that it accepts when it refuses one.
	_, err := configs.Load(configs.Options{Sources: []configs.Source{{Name: "s", Type: "unheard-of"}}})
	_, accepted, _ := strings.Cut(fmt.Sprint(err), "is not one of ")
	types := strings.Split(accepted, ", ")
	rows := r.watcher.sourceTypes()
	for _, name := range types {
		if _, ok := rows[name]; !ok {
			t.Errorf("type %q has no row", name)
		}
	}
	if len(rows) != len(types) {
		t.Errorf("there are %d rows for the types %q", len(rows), types)
	}
}

func TestSourcesOfSeveralTypesAreReadSideBySide(t *testing.T) {
	r := newRig(t)
	address := testenv.FreeAddress(t)
	r.log("written")
	r.apply(fileSource, syslogSource("net", address), "name = 'in'\ntype = 'stdin'")
	r.send(r.dial(address), "sent")
	r.expect("files:written", "net:sent", "in:typed")

	var status []SourceStatus
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		status, err = r.watcher.Status(t.Context())
	}()
	r.watcher.drain(done, r.handle)
	testenv.Check(t, err)
	if len(status) != 3 || len(status[0].Files) != 1 || status[0].Files[0].Offset != int64(len("written\n")) || status[1].Type != configs.TypeSyslog {
		t.Errorf("got the status %+v", status)
	}
}

func TestAPlanThatFailsNamesEachProblemAndLeavesTheOldSourcesRunning(t *testing.T) {
	r := newRig(t)
	old := testenv.FreeAddress(t)
	r.apply(fileSource, syslogSource("old", old))
	conn := r.dial(old)

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Check(t, err)
	defer taken.Close()
	free := testenv.FreeAddress(t)
	sources := r.load(syslogSource("fine", free), syslogSource("late", taken.Addr().String()))
	_, err = r.watcher.Prepare(append(sources, configs.Source{Name: "odd", Type: "unheard-of"}), nil)
	for _, want := range []string{`c.toml:5: source "late"`, "address already in use", `source "odd": unknown type`} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got the error %v, want %q in it", err, want)
		}
	}

	r.expectFree(free)
	r.log("written")
	r.send(conn, "sent")
	r.expect("files:written", "old:sent")
}

func TestADiscardedPlanFreesOnlyWhatItHasMade(t *testing.T) {
	r := newRig(t)
	old := testenv.FreeAddress(t)
	added := testenv.FreeAddress(t)
	r.apply(syslogSource("old", old))
	plan, err := r.watcher.Prepare(r.load(syslogSource("old", old), syslogSource("added", added)), nil)
	testenv.Check(t, err)
	plan.Discard()
	r.expectFree(added)
	r.send(r.dial(old), "sent")
	r.expect("old:sent")
}

func TestAReloadKeepsUnchangedSourcesAndStopsRemovedOnes(t *testing.T) {
	r := newRig(t)
	kept := testenv.FreeAddress(t)
	removed := testenv.FreeAddress(t)
	r.apply(syslogSource("removed", removed), syslogSource("kept", kept))
	conn := r.dial(kept)
	r.send(r.dial(removed), "last")

	r.apply(syslogSource("kept", kept), fileSource)
	if !slices.Equal(r.records, []string{"removed:last"}) {
		t.Fatalf("the reload handed over %q, want what the removed source had been sent", r.records)
	}
	r.expectFree(removed)
	r.send(conn, "sent")
	r.log("written")
	r.expect("removed:last", "kept:sent", "files:written")
}

func TestANewWatcherGoesOnFromTheSavedPositions(t *testing.T) {
	r := newRig(t)
	r.log("before")
	r.apply(fileSource)
	r.expect("files:before")
	r.watcher.Close(r.handle)

	r.log("meanwhile")
	r.start()
	r.apply(fileSource)
	r.expect("files:meanwhile")
}

func TestABatchOutlastsAReloadThatStopsAnotherSource(t *testing.T) {
	r := newRig(t)
	for i := range 8 {
		r.log(strings.Repeat(fmt.Sprintf("line of part %d\n", i), 20_000))
	}
	r.apply(fileSource, syslogSource("net", testenv.FreeAddress(t)))
	var held Batch
	for len(held.Blocks) == 0 {
		held = <-r.watcher.Batches()
	}
	want := string(held.Blocks[0].Data)
	for range 3 {
		r.apply(fileSource, syslogSource("net", testenv.FreeAddress(t)))
	}
	if string(held.Blocks[0].Data) != want {
		t.Error("the batch has been overwritten")
	}
}
