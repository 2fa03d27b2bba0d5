package sinks

import (
	"fmt"
	"os"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func open(t *testing.T, cfg configs.Sink) Sink {
	t.Helper()
	loaded, err := configs.Load(configs.Options{Sinks: []configs.Sink{cfg}})
	testenv.Check(t, err)
	sink, err := New(loaded.Sinks[0], os.Stdout)
	testenv.Check(t, err)
	t.Cleanup(func() { _ = sink.Close() })
	return sink
}

func openFile(t *testing.T, path string, memo []byte) Sink {
	sink := open(t, configs.Sink{Name: "f", Type: "file", Format: "raw", Path: path})
	sink.(Resumer).Resume(memo)
	return sink
}

// deliver sends lines until all are taken, and returns the last memo.
func deliver(t *testing.T, sink Sink, lines ...string) (memo []byte) {
	t.Helper()
	var batch []Encoded
	for _, line := range lines {
		batch = append(batch, encode(sample(line))...)
	}
	for len(batch) > 0 {
		receipt, err := sink.Send(t.Context(), batch)
		testenv.Check(t, err)
		batch, memo = batch[receipt.Count:], receipt.Memo
	}
	return memo
}

func TestACrashAtAnyByteLeavesEachEventOnce(t *testing.T) {
	const unacknowledged = "two\ntwo\nthree\n"
	for written := range len(unacknowledged) + 1 {
		for _, rotated := range []bool{false, true} {
			path := t.TempDir() + "/hits"
			memo := deliver(t, openFile(t, path, nil), "one")
			if testenv.Append(t, path, unacknowledged[:written]); rotated {
				testenv.Check(t, os.Rename(path, path+".1"))
			}
			sink := openFile(t, path, memo)
			deliver(t, sink, "two")
			deliver(t, sink, "two", "three", "four")
			old := testenv.Read(path + ".1")
			if got := old + testenv.Read(path); got != "one\ntwo\ntwo\nthree\nfour\n" || rotated && (old[len(old)-1] != '\n' || testenv.Read(path) == "") {
				t.Fatalf("%d bytes written, rotated %v: got %q, of which %q in the old file", written, rotated, got, old)
			}
		}
	}
}

func TestAFileSinkNoticesItsRotation(t *testing.T) {
	for i, rotate := range []func(string) error{
		func(path string) error { return os.Rename(path, path+".1") },
		func(path string) error { return os.Truncate(path, 0) },
		os.Remove,
	} {
		path := fmt.Sprint(t.TempDir(), "/new/folder/hits")
		sink := openFile(t, path, nil)
		deliver(t, sink, "old")
		testenv.Check(t, rotate(path))
		if receipt, err := sink.Send(t.Context(), encode(sample("new"))); err != nil || receipt.Count != 0 {
			t.Errorf("case %d: %+v, %v: it must say where it is before it writes there", i, receipt, err)
		}
		if deliver(t, sink, "new"); testenv.Read(path) != "new\n" {
			t.Errorf("case %d: got %q", i, testenv.Read(path))
		}
	}
}

func TestSomeoneElsesTextIsKeptAndLosesNoEvent(t *testing.T) {
	path := t.TempDir() + "/hits"
	memo := deliver(t, openFile(t, path, nil), "one")
	testenv.Append(t, path, "a note")
	if deliver(t, openFile(t, path, memo), "two"); testenv.Read(path) != "one\na note\ntwo\n" {
		t.Errorf("got %q", testenv.Read(path))
	}
}
