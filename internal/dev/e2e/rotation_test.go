package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

const oneLog = "[[source]]\nname = 'app'\npaths = 'logs/a.log'\n"

// down stops the daemon, does something, and starts it again.
func (h *host) down(meanwhile func()) {
	h.Helper()
	h.Stop(h)
	meanwhile()
	h.start()
}

func (h *host) logrotate(directives string) {
	h.Helper()
	dir := h.TempDir()
	config := testenv.Write(h, dir+"/conf", h.path("logs/a.log")+" {\nrotate 9\n"+directives+"\n}\n")
	testenv.Run(h, "logrotate", "--force", "--state", dir+"/state", config)
}

// rotateTo moves the log to a name, through a compressor if there is one.
func (h *host) rotateTo(name, compressor string) {
	h.Helper()
	testenv.Check(h, os.MkdirAll(filepath.Dir(h.path(name)), 0o755))
	if compressor == "" {
		h.rename("logs/a.log", name)
		return
	}
	testenv.Write(h, h.path(name), compressed(h.T, compressor, testenv.Read(h.path("logs/a.log"))))
	testenv.Check(h, os.Remove(h.path("logs/a.log")))
}

// expectAll expects the lines, then a last one that shows that no others came, and no gap.
func (h *host) expectAll(want ...string) {
	h.Helper()
	h.expect(h.filed, want...)
	h.log("hit at the end")
	h.expect(h.filed, append(slices.Clone(want), "hit at the end")...)
	if gaps := h.status().Sources[0].Gaps; gaps != 0 {
		h.Errorf("it counts %d gaps", gaps)
	}
}

func TestRotationsWhileDownAreFoundWhateverTheyAreNamed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, compressor string }{
		{"logs/a.log.%d.xz", "xz"}, {"logs/a.log.%d.lz4", "lz4"}, {"logs/a.2026-01-0%d.log.zip", "zip"}, {"logs/a-%d.log.gz", "gzip"},
		{"logs/a_%d.txt", ""}, {"logs/old/a.log.%d", ""}, {"logs/2026-0%[1]d/a-0%[1]d-05-2026-1.log.gz", "gzip"},
		{"logs/@40000000%d.s", ""}, {"elsewhere/kept/a.log.%d", "zstd"},
	} {
		for _, wasEmpty := range []bool{false, true} {
			if wasEmpty && !strings.Contains(c.name, "/a") {
				continue // Neither content nor name would lead to them.
			}
			t.Run(fmt.Sprint(c.name, wasEmpty), func(t *testing.T) {
				t.Parallel()
				h := newHost(t, oneLog+"rotated_paths = 'elsewhere/*/*'\n"+hitRule+fileSink)
				h.write("logs/a.log", "")
				h.start()
				var want []string
				if !wasEmpty {
					want = []string{"hit first"}
					h.log("hit first")
					h.expect(h.filed, want...)
				}
				h.down(func() {
					for i, line := range numbered(1, 3) {
						h.log(line)
						h.rotateTo(fmt.Sprintf(c.name, i+1), c.compressor)
						time.Sleep(20 * time.Millisecond) // Generations are ordered by their times.
					}
					h.log("hit 3")
					testenv.Write(t, h.path("logs/other/a.log"), "hit of another service\n")
					testenv.Write(t, h.path("logs/a-worker.log"), "hit of another log\n")
				})
				h.expectAll(append(want, numbered(1, 4)...)...)
			})
		}
	}
}

func TestLogrotatesOlddirLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	for _, glob := range []string{"logs/a.log", "logs/**/*"} {
		for _, directives := range []string{"create", "copytruncate", "copytruncate\ncompress", "create\ncompress\ndelaycompress"} {
			t.Run(glob+" "+directives, func(t *testing.T) {
				t.Parallel()
				h := newHost(t, "[[source]]\nname = 'app'\npaths = '"+glob+"'\n"+hitRule+fileSink).start()
				rotate := func(line string) {
					h.log(line)
					h.logrotate(directives + "\nolddir old\ncreateolddir")
				}
				h.log("hit 0")
				h.expect(h.filed, "hit 0")
				rotate("hit 1")
				h.expect(h.filed, numbered(0, 2)...)
				h.down(func() {
					rotate("hit 2")
					rotate("hit 3")
				})
				h.expectAll(numbered(0, 4)...)
			})
		}
	}
}

func TestWhatCannotBeFoundOrReadIsAGap(t *testing.T) {
	t.Parallel()
	for says, rotate := range map[string]func(*host){
		"no copy was found": func(h *host) { h.rotateTo("far/away/a.log.1", "") },
		"the 7z format": func(h *host) {
			testenv.Write(h, h.path("logs/a.log.1.7z"), "7z\xBC\xAF\x27\x1C and so on")
			testenv.Check(h, os.Remove(h.path("logs/a.log")))
		},
	} {
		h := newHost(t, oneLog+hitRule+fileSink).start()
		h.log("hit 0")
		h.expect(h.filed, "hit 0")
		h.down(func() {
			h.log("hit that is lost")
			rotate(h)
			h.log("hit 1")
		})
		h.expect(h.filed, "hit 0", "hit 1")
		h.says(says)
		table, _ := h.ctl("status")
		mustHave(t, table, " gap")
	}
}

func TestAddingASourceAboveAnotherSkipsNothing(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink).start()
	h.log("hit 0")
	h.expect(h.filed, "hit 0")
	h.down(func() {
		h.rotateTo("logs/a.log.1", "")
		h.log("hit 1")
		h.configure("[[source]]\nname = 'above'\npaths = 'logs/a*.log'\n" + fileSource + hitRule + fileSink)
	})
	h.expectAll("hit 0", "hit 1")
}

func TestAnExcludedFileIsNeitherReadNorLaterReadFromItsStart(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+"exclude = ['b.log', 'a-2*.log']\n"+hitRule+fileSink)
	h.write("logs/b.log", "hit from years ago\n")
	h.start().write("logs/a-2026-01-05.log", "hit that is excluded\n")
	h.log("hit 0")
	h.expect(h.filed, "hit 0")
	h.reload(fileSource + hitRule + fileSink)
	h.write("logs/b.log", "hit 1\n")
	h.expectAll("hit 0", "hit 1")
}

func TestWritingTheSameLineAnewIsAHitButTouchingTheFileIsNot(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+markRule+fileSink).start()
	var want []string
	rewrite := func() {
		testenv.Run(t, "sh", "-c", `echo hit > "$0"`, h.path("logs/a.log"))
		want = append(want, "hit")
	}
	touch := func() {
		testenv.Run(t, "touch", h.path("logs/a.log"))
		time.Sleep(300 * time.Millisecond) // This is longer than a rewrite takes to be confirmed.
		testenv.Run(t, "chmod", "600", h.path("logs/a.log"))
	}
	for _, step := range []func(){rewrite, rewrite, touch, rewrite, func() { h.down(touch) }, func() { h.down(rewrite) }} {
		time.Sleep(20 * time.Millisecond) // The file system's clock has to move.
		step()
		h.expect(h.filed, want...)
	}
	h.write("logs/b.log", "mark\n")
	h.expect(h.filed, append(want, "mark")...)
}

func TestAFolderThatCannotBeEnteredStopsNoOtherAndShowsInTheStatus(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+"[[source]]\nname = 'shut'\npaths = 'shut/*.log'\n"+hitRule+fileSink)
	if os.Geteuid() == 0 { // who may read anything
		h.wrapper = []string{testenv.Program(t, "setpriv"), "--bounding-set=-dac_override,-dac_read_search", binary}
	}
	testenv.Write(t, h.path("shut/b.log.1"), "hit from years ago\n")
	testenv.Write(t, h.path("shut/b.log"), "hit from years ago\n")
	testenv.Check(t, os.Chtimes(h.path("shut/b.log"), time.Time{}, time.Unix(1e9, 0)), os.Chmod(h.path("shut"), 0o644))
	t.Cleanup(func() { _ = os.Chmod(h.path("shut"), 0o755) })
	h.start().log("hit 0")
	h.expect(h.filed, "hit 0")
	h.says("permission denied")
	if sources := h.status().Sources; sources[0].Error != "" || !strings.Contains(sources[1].Error, "permission denied") {
		t.Errorf("got %+v", sources)
	}
	testenv.Check(t, os.Chmod(h.path("shut"), 0o755))
	h.until("the folder is read", func() bool { return h.status().Sources[1].Error == "" })
	h.write("shut/b.log", "hit 1\n")
	h.expectAll("hit 0", "hit 1")
}

func TestALongerCopyOfALogGoesOnWhereItWas(t *testing.T) {
	t.Parallel()
	for _, command := range []string{`rsync "$0" "$1"`, `rsync -t --inplace "$0" "$1"`, `cp "$0" "$1"`, `cp "$0" "$1.new" && mv "$1.new" "$1"`} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			testenv.Program(t, "rsync")
			h := newHost(t, "[[source]]\nname = 'app'\npaths = 'logs/*'\n"+hitRule+fileSink)
			extend := func(lines ...string) {
				h.write("remote", strings.Join(lines, "\n")+"\n")
				testenv.Run(t, "sh", "-c", command, h.path("remote"), h.path("logs/a.log"))
			}
			extend(numbered(1000, 1500)...)
			h.start()
			extend("hit 0")
			h.expect(h.filed, "hit 0")
			h.down(func() { extend("hit 1") })
			h.expectAll("hit 0", "hit 1")
		})
	}
}

func TestALogThatLosesItsEndIsNotReadFromItsStart(t *testing.T) {
	t.Parallel()
	h := newHost(t, fileSource+hitRule+fileSink).start()
	filler := strings.Repeat("nothing to see here\n", 1000)
	h.write("logs/a.log", "hit 0\n"+filler+"hit 1\n")
	h.expect(h.filed, "hit 0", "hit 1")
	h.down(func() {
		testenv.Check(t, os.Truncate(h.path("logs/a.log"), int64(len(filler)-2000+len("hit 0\n"))))
		h.log("hit 2")
	})
	h.expect(h.filed, numbered(0, 3)...)
}

func TestZerosThatAreFilledInLaterGiveEachLineOnce(t *testing.T) {
	t.Parallel()
	for _, late := range []bool{false, true} {
		h := newHost(t, fileSource+hitRule+fileSink).start()
		h.write("logs/a.log", "hit a\n\x00\x00\x00\x00\x00\x00hit c\n")
		h.until("the first line has come", func() bool { return len(h.filed()) > 0 })
		if late {
			h.expect(h.filed, "hit a", "hit c")
		}
		log, err := os.OpenFile(h.path("logs/a.log"), os.O_WRONLY, 0)
		testenv.Check(t, err)
		_, err = log.WriteAt([]byte("hit b\n"), 6)
		testenv.Check(t, err, log.Close())
		h.until("all have come", func() bool { return len(h.filed()) >= 3 })
		h.down(func() { h.log("hit d") })
		h.expect(func() []string { return slices.Sorted(slices.Values(h.filed())) }, "hit a", "hit b", "hit c", "hit d")
	}
}

func TestManyLogsThatWereDeletedWhileDownAreEachAGap(t *testing.T) {
	t.Parallel()
	const logs = 1000
	h := newHost(t, fileSource+hitRule+fileSink)
	for i := range logs {
		h.write(fmt.Sprint("logs/", i, ".log"), fmt.Sprintln("log", i))
	}
	h.start().down(func() {
		for i := range logs {
			testenv.Check(t, os.Remove(h.path(fmt.Sprint("logs/", i, ".log"))))
			h.write(fmt.Sprint("logs/other", i, ".txt"), fmt.Sprintln("hit in another file", i))
		}
		h.log("hit 0")
	})
	h.expect(h.filed, "hit 0")
	h.until("all are missed", func() bool { return h.status().Sources[0].Gaps == logs })
}
