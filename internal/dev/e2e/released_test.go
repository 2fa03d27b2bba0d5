package e2e

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/internal/store"
)

// These tests hold the binary to what release d98dbbe offered. Their
// expectations are only ever added to.

func TestReleasedConfigsPassCheck(t *testing.T) {
	t.Parallel()
	archive, err := txtar.ParseFile("../../../testdata/released/configs.txtar")
	testenv.Check(t, err)
	if len(archive.Files) < 20 {
		t.Fatalf("found only %d configs", len(archive.Files))
	}
	for _, file := range archive.Files {
		h := newHost(t, "")
		for _, included := range archive.Files {
			testenv.Write(t, h.path(included.Name), string(included.Data))
		}
		if out, status := h.checkExample(string(file.Data)); status != 0 {
			t.Errorf("%s: %s", file.Name, out)
		}
	}
}

func TestReleasedCommandsKeepTheirFlags(t *testing.T) {
	t.Parallel()
	const rules = "--config -e --pattern -f --file -i --ignore-case -w --word-regexp "
	for command, flags := range map[string]string{
		"run":       rules + "--from-start --json --state-dir --webhook",
		"scan":      rules + "-c --count -v --invert-match --json --summary --threads",
		"check":     "--config",
		"status":    "--config --json --state-dir",
		"reload":    "--config --state-dir",
		"send-test": "--config",
		"version":   "",
	} {
		help := testenv.Run(t, binary, command, "--help")
		for flag := range strings.FieldsSeq(flags + " --log-format --log-level") {
			if !regexp.MustCompile(`(?m)^ +(-\w, )?` + flag + `[ ,]`).MatchString(help) {
				t.Errorf("%s has no %s", command, flag)
			}
		}
	}
}

func TestReleasedEventsStatusAndRoutesKeepTheirFields(t *testing.T) {
	t.Parallel()
	listen := testenv.FreeAddress(t)
	h := newHost(t, "[http]\nlisten = '"+listen+"'\n"+fileSource+"format = 'json'\nmax_line_size = 64\n"+fileSink+hitRule+
		"labels = { team = 'ops' }\ngroup_by = 'user'\nthreshold = 1\nwindow = '1h'\ncontext_before = 1\ncontext_after = 1\n").start()
	h.log("first", `{"user":"ann","text":"`+strings.Repeat("hit ", 200)+`"}`, "last")
	h.until("it is delivered", func() bool { return h.sink("file").Delivered == 1 })
	mustHaveFields(t, testenv.Read(h.path("hits")), map[gjson.Type]string{
		gjson.String: "id time kind host rule severity source path line matches.0.pattern matches.0.field fields.user labels.team group.user before.0 after.0",
		gjson.Number: "offset count matches.0.start matches.0.end",
		gjson.True:   "more_matches truncated",
	})
	status, _ := h.ctl("status", "--json")
	mustHaveFields(t, status, map[gjson.Type]string{
		gjson.String: "version started sources.0.name sources.0.type sources.0.files.0.path rules.0.name rules.0.last_hit sinks.0.name sinks.0.type",
		gjson.Number: `pid patterns spurious_hash_hits reload.applied reload.refused rules.0.hits rules.0.groups rules.0.groups_dropped
			sources.0.bytes sources.0.records sources.0.not_json sources.0.lag sources.0.rotations sources.0.gaps sources.0.connections_refused
			sources.0.files.0.offset sources.0.files.0.lag
			sinks.0.queued sinks.0.queued_bytes sinks.0.delivered sinks.0.failures sinks.0.rejected sinks.0.dropped`,
	})
	if code, body := get(t, "http://"+listen+"/healthz"); code != http.StatusOK || body != "ok\n" {
		t.Errorf("/healthz answers %d %s", code, body)
	}
	_, metrics := get(t, "http://"+listen+"/metrics")
	for name := range strings.FieldsSeq(`build_info paused patterns spurious_hash_hits_total reloads_total last_reload_refused read_bytes_total
		read_records_total not_json_records_total lag_bytes files unreadable_files source_failing rotations_total gaps_total
		refused_connections_total hits_total groups dropped_groups_total queue_events queue_bytes queue_age_seconds
		delivered_events_total delivery_failures_total sink_failing dropped_events_total`) {
		mustHave(t, metrics, "# TYPE logkarp_"+name+" ")
	}
}

func mustHaveFields(t *testing.T, object string, paths map[gjson.Type]string) {
	t.Helper()
	for kind, list := range paths {
		for path := range strings.FieldsSeq(list) {
			if got := gjson.Get(object, path).Type; got != kind {
				t.Errorf("%s is %v, want %v, in %.500s", path, got, kind, object)
			}
		}
	}
}

func TestTheReleasedStateFixtureIsNeverRewritten(t *testing.T) {
	const want = "2fad08f82f4541369ae55132bbb95cf57a015b5db6771546113126096690227a"
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(testenv.Read("../../../testdata/state-v1.db.gz")))); got != want {
		t.Errorf("its SHA-256 is %s, want %s", got, want)
	}
}

// The fixture was written by this config, with the webhook down, from the log
// "hit 0", "hit 1", "fail 1", "fail 1". It must open in every later release.
func TestStateOfFormatVersion1Opens(t *testing.T) {
	t.Parallel()
	const recorded = "/tmp/logkarp-fixture"
	r := testenv.StartReceiver(t)
	h := newHost(t, "[[source]]\nname = 'app'\npaths = 'logs/*.log'\n"+hitRule+
		"[[rule]]\nname = 'fail'\npatterns = 'fail'\nregex = '(?P<n>\\d)'\ngroup_by = 'n'\nthreshold = 3\nwindow = '876000h'\n"+hookSink(r.URL))
	h.log("hit 0", "hit 1", "fail 1", "fail 1", "hit 2", "fail 1 again")
	fixture, err := exec.Command("gzip", "-dc", "../../../testdata/state-v1.db.gz").Output()
	testenv.Check(t, err)
	testenv.Write(t, h.path("state/state.db"), string(fixture))
	relocate(t, h.path("state"), recorded, h.dir, h.path("logs/a.log"))
	h.start().expect(posted(r), "hit 0", "hit 1", "hit 2", "fail 1 again")
}

// relocate makes saved positions name another folder, and another inode.
func relocate(t *testing.T, stateDir, from, to, log string) {
	s, opened, err := store.Open(stateDir)
	testenv.Check(t, err, opened.Damage)
	info, err := os.Stat(log)
	testenv.Check(t, err)
	inode := fmt.Sprint(`"inode":`, info.Sys().(*syscall.Stat_t).Ino)
	var moved store.Batch
	for key, value := range opened.State {
		moved.Put(key, nil)
		moved.Put(strings.ReplaceAll(key, from, to), regexp.MustCompile(`"inode":\d+`).ReplaceAll(bytes.ReplaceAll(value, []byte(from), []byte(to)), []byte(inode)))
	}
	_, err = s.Commit(&moved)
	testenv.Check(t, err, s.Close())
}
