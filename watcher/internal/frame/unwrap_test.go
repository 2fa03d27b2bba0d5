package frame_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs"
)

func TestAWrappedRecordHasTheStampOfItsFirstPart(t *testing.T) {
	var manyLines string
	var manyStamps []string
	for i := range 200 {
		stamp := fmt.Sprintf("2026-01-05T09:30:00.%09dZ", i)
		manyLines += stamp + " stdout F x\n"
		manyStamps = append(manyStamps, stamp)
	}
	for _, c := range []struct {
		format, text string
		want         []string
	}{
		{"docker", `{"log":"a","stream":"stdout","time":"t1"}` + "\n" + `{"log":"b\n","stream":"stdout","time":"t2"}` + "\nbare\n", []string{"t1", ""}},
		{"cri", "t1 stdout P a\nt2 stderr F b\nt3 stdout F c\nbare\n", []string{"t2", "t1", ""}},
		{"cri", "t1 stdout F " + strings.Repeat("x", 1<<20) + "\nt2 stdout F b\n", []string{"t1", "t2"}},
		{"cri", manyLines, manyStamps},
		{"event", `{"id":"1","rule":"r","line":"a","time":"t1","log_time":"t2"}` + "\n" + `{"id":"2","rule":"r","line":"b","time":"t3"}` + "\n", []string{"t2", "t3"}},
	} {
		var got []string
		for _, r := range frames(t, configs.Source{Format: c.format, MaxLineSize: 1000}, c.text, 0).Records {
			got = append(got, string(r.Stamp))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%.80q: got %q, want %q", c.text, got, c.want)
		}
	}
}
