package e2e

import (
	byteorder "encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// rule returns a rule named "r" with the given keys.
func rule(keys ...string) string { return "[[rule]]\nname = 'r'\n" + strings.Join(keys, "\n") + "\n" }

// markRule hits a line that shows that all before it has been read.
const markRule = "[[rule]]\nname = 'mark'\npatterns = 'mark'\n"

func TestRunAndScanSearchAllThatWasWritten(t *testing.T) {
	t.Parallel()
	zeros := strings.Repeat("\x00", 5000)
	utf16 := func(text string) string { return testenv.UTF16(text, byteorder.LittleEndian) }
	anchored, status := rule("regex = '^HIT'"), rule("patterns = '500'", "field = 'status'")
	jsonLines := []string{
		`{"status":"500","agent":"a \x22b\x22"}`, `{"took":NaN,"status":500}`, "{\"agent\":\"a\tb\",\"status\":\"500\"}", `{"status":"500",}`,
		`{"agent":"say "hi" now","status":"500"}`, `{"bytes":,"status":500}`, `{'status': '500', 'ok': False}`, `{"a":1 "status":500}`,
		`@cee: {"status":500}`, `{"status":"500","agent":"cut sho`, `{"status":500} and more`, `{status: 500}`,
	}
	for name, c := range map[string]struct {
		rule, log string
		want      []string
	}{
		"nearly valid JSON":        {status, strings.Join(jsonLines, "\n") + "\n" + `{"status":200,"x":500,}` + "\n", jsonLines},
		"bytes as nginx has":       {rule("patterns = 'café \"x'", "field = 'a'"), `{"a":"caf\xC3\xA9 \x22x"}` + "\n", []string{`{"a":"caf\xC3\xA9 \x22x"}`}},
		"stray zeros":              {anchored, "a\x00b\x00c\x00\nHIT\n", []string{"HIT"}},
		"UTF-16 after ASCII":       {anchored, "first line\r\n" + utf16("HIT один 上\r\nHIT b\r\n"), []string{"HIT один 上", "HIT b"}},
		"at an odd offset":         {anchored, "odd.\n" + utf16("\uFEFFHIT a\r\n"), []string{"HIT a"}},
		"after a line with no end": {anchored, "HIT a" + utf16("HIT b\r\n"), []string{"HIT a", "HIT b"}},
		"ASCII after UTF-16":       {anchored, utf16("\uFEFFfirst\r\n") + "HIT a\r\n" + utf16("HIT b\r\n"), []string{"HIT a", "HIT b"}},
		"zeros at the start":       {anchored, zeros + "HIT a\n", []string{"HIT a"}},
		"zeros between lines":      {anchored, "HIT a\n" + zeros + "HIT b\n\x00HIT c\n", []string{"HIT a", "HIT b", "HIT c"}},
		"zeros after half a line":  {anchored, "one\nHIT a" + zeros + "HIT b\n", []string{"HIT a", "HIT b"}},
		"zeros of a megabyte":      {anchored, strings.Repeat(zeros, 600) + "HIT a\n", []string{"HIT a"}},
		"zeros within UTF-16":      {anchored, utf16("\uFEFFHIT a\r\n") + zeros + "\x00" + utf16("HIT b\r\n"), []string{"HIT a", "HIT b"}},
		"padding within a line":    {rule("patterns = 'HIT'", "require = 'ann'"), "ann\x00\x00\x00\x00\x00 HIT\n", []string{"ann\x00\x00\x00\x00\x00 HIT"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h := newHost(t, fileSource+c.rule+fileSink).start()
			testenv.Append(t, h.path("logs/a.log"), c.log)
			h.expect(h.filed, c.want...)
			if out, _, _ := scan(t, "--json", "--config", h.path("c.toml")); !slices.Equal(fieldOf("line", out), c.want) {
				t.Errorf("scan finds %q", fieldOf("line", out))
			}
		})
	}
}

func TestGroupsDoNotDependOnOtherRules(t *testing.T) {
	t.Parallel()
	for _, other := range []string{"", "[[rule]]\nname = 'other'\npatterns = 'x'\nfield = 'level'\n"} {
		h := newHost(t, fileSource+hitRule+"group_by = 'user'\n"+rule("patterns = 'hit'", "group_by = 'host'")+other)
		h.log(`{"user":"ann","host":"in the line","m":"hit"}`)
		out, _, _ := scan(t, "--json", "--config", h.path("c.toml"))
		machine, _ := os.Hostname()
		if got := fieldOf("group", out); !slices.Equal(got, []string{`{"user":"ann"}`, `{"host":"` + machine + `"}`}) {
			t.Errorf("with %q the groups are %q", other, got)
		}
	}
}

// compressed returns a text as a real program compresses it.
func compressed(t *testing.T, program, text string) string {
	t.Helper()
	args := []string{"-c"}
	if program == "zip" {
		args = []string{"-q", "-", "-"}
	}
	cmd := exec.Command(testenv.Program(t, program), args...)
	cmd.Stdin = strings.NewReader(text)
	out, err := cmd.Output()
	testenv.Check(t, err)
	return string(out)
}

func TestScanReadsEachArchiveOrNamesItsFormat(t *testing.T) {
	t.Parallel()
	text := strings.Join(numbered(0, 20_000), "\n") + "\n"
	for _, program := range []string{"gzip", "zstd", "bzip2", "xz", "lz4", "zip"} {
		archive := compressed(t, program, text)
		for how, content := range map[string]string{
			"plain": archive, "padded": archive + strings.Repeat("\x00", 512), "twice": compressed(t, "gzip", archive),
		} {
			if out, errors, status := scan(t, "-c", "-e", "hit", testenv.Write(t, t.TempDir()+"/a", content)); out != "20000\n" || status != 0 {
				t.Errorf("%s, %s: got %q %s", program, how, out, errors)
			}
		}
		if program != "zip" {
			if out, errors, _ := scan(t, "-c", "-e", "hit", testenv.Write(t, t.TempDir()+"/a", archive+archive)); out != "40000\n" {
				t.Errorf("%s, two in a row: got %q %s", program, out, errors)
			}
		}
		for _, size := range []int{len(archive) / 2, len(archive) - 2} {
			_, errors, status := scan(t, "-e", "absent", testenv.Write(t, t.TempDir()+"/a", archive[:size]))
			if status != 2 || !strings.Contains(errors, "damaged archive ("+program+")") {
				t.Errorf("%s, cut to %d of %d: status %d, %s", program, size, len(archive), status, errors)
			}
		}
		piped := exec.Command(binary, "scan", "-c", "-e", "hit")
		piped.Stdin = strings.NewReader(archive)
		if out, err := piped.CombinedOutput(); string(out) != "20000\n" {
			t.Errorf("%s through a pipe: got %q, %v", program, out, err)
		}
	}
	for format, start := range map[string]string{"7z": "7z\xBC\xAF\x27\x1C", "compress": "\x1F\x9D\x90", "lzip": "LZIP\x01", "UTF-32": "\xFF\xFE\x00\x00h\x00\x00\x00"} {
		if _, errors, status := scan(t, "-e", "hit", testenv.Write(t, t.TempDir()+"/a", start+"....")); status != 2 || !strings.Contains(errors, format) {
			t.Errorf("%s: status %d, %s", format, status, errors)
		}
	}
}

func TestEachFileOfAZipIsSearched(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	files := []string{testenv.Write(t, dir+"/one", "hit 1"), testenv.Write(t, dir+"/two.gz", compressed(t, "gzip", "hit 2\n"))}
	testenv.Run(t, "zip", append([]string{dir + "/open.zip"}, files...)...)
	if out, errors, _ := scan(t, "-e", "hit", dir+"/open.zip"); out != "hit 1\nhit 2\n" {
		t.Errorf("got %q %s", out, errors)
	}
	testenv.Run(t, "zip", append([]string{"-P", "word", dir + "/locked.zip"}, files...)...)
	_, errors, status := scan(t, "-e", "hit", dir+"/locked.zip")
	mustHave(t, fmt.Sprint(errors, "status ", status), "encrypted zip", "status 2")
}
