package file

import (
	"fmt"
	"os"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/internal/sink"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func openFile(t *testing.T, path string, memo []byte) sink.Sink {
	s := sinktest.Open(t, New, configs.Sink{Name: "f", Type: "file", Format: "raw", Path: path})
	s.(sink.Resumer).Resume(memo)
	return s
}

// deliver sends lines until all are taken, and returns the last memo.
func deliver(t *testing.T, s sink.Sink, lines ...string) (memo []byte) {
	t.Helper()
	var batch []sink.Encoded
	for _, line := range lines {
		batch = append(batch, sinktest.Encode(sinktest.Event(line))...)
	}
	for len(batch) > 0 {
		receipt, err := s.Send(t.Context(), batch)
		testenv.Check(t, err)
		batch = batch[receipt.Count:]
		memo = receipt.Memo
	}
	return memo
}

func TestACrashAtAnyByteLeavesEachEventOnce(t *testing.T) {
	const unacknowledged = "two\ntwo\nthree\n"
	for written := range len(unacknowledged) + 1 {
		for _, rotated := range []bool{false, true} {
			path := t.TempDir() + "/hits"
			memo := deliver(t, openFile(t, path, nil), "one")
			testenv.Append(t, path, unacknowledged[:written])
			if rotated {
				testenv.Check(t, os.Rename(path, path+".1"))
			}
			s := openFile(t, path, memo)
			deliver(t, s, "two")
			deliver(t, s, "two", "three", "four")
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
		s := openFile(t, path, nil)
		deliver(t, s, "old")
		testenv.Check(t, rotate(path))
		if receipt, err := s.Send(t.Context(), sinktest.Encode(sinktest.Event("new"))); err != nil || receipt.Count != 0 {
			t.Errorf("case %d: %+v, %v: it must say where it is before it writes there", i, receipt, err)
		}
		deliver(t, s, "new")
		if testenv.Read(path) != "new\n" {
			t.Errorf("case %d: got %q", i, testenv.Read(path))
		}
	}
}

func TestSomeoneElsesTextIsKeptAndLosesNoEvent(t *testing.T) {
	path := t.TempDir() + "/hits"
	memo := deliver(t, openFile(t, path, nil), "one")
	testenv.Append(t, path, "a note")
	deliver(t, openFile(t, path, memo), "two")
	if testenv.Read(path) != "one\na note\ntwo\n" {
		t.Errorf("got %q", testenv.Read(path))
	}
}
