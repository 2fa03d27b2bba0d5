package lists

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/dev/corpus"
	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func read(t testing.TB, match, text string) *List {
	t.Helper()
	list, err := Read(strings.NewReader(text), Options{Name: "list", Match: match})
	if err != nil {
		t.Fatalf("%.80q: %v", text, err)
	}
	return list
}

func TestEntriesHaveOneNormalForm(t *testing.T) {
	for _, c := range [][3]string{
		{"address", "192.0.2.77/24", "192.0.2.0/24"},
		{"address", "192.0.2.1/32", "192.0.2.1"},
		{"address", " 010.000.002.001:80 ", "10.0.2.1"},
		{"address", "::FFFF:192.0.2.1", "192.0.2.1"},
		{"address", "::ffff:192.0.2.0/120", "192.0.2.0/24"},
		{"address", "2001:0DB8:0::1/128", "2001:db8::1"},
		{"address", "2001:db8::1:5", "2001:db8::1:5"},
		{"address", "192.0.2.1 - 192.0.2.1", "192.0.2.1"},
		{"address", "192.0.2.1-9", "192.0.2.1-192.0.2.9"},
		{"address", "192.0.*.*", "192.0.0.0/16"},
		{"address", "192.0.2.256", ""},
		{"address", "192.0.2.0/33", ""},
		{"address", "192.0.2.0/", ""},
		{"address", "192.0.2.0/24x", ""},
		{"address", "192.0.2.1-::1", ""},
		{"domain", "https://me:pw@A.example.:8443/x@y", "a.example"},
		{"domain", "COM", "com"},
		{"domain", "192.0.2.1", ""},
		{"domain", "a..example", ""},
		{"hash", strings.ToUpper(sha1), sha1},
		{"hash", md5 + "0", ""},
		{"hash", md5[1:] + "g", ""},
		{"", " As It Is ", " As It Is "},
	} {
		if got, err := Normal(c[0], c[1]); got != c[2] || (err != nil) != (c[2] == "") {
			t.Errorf("%q: got %q, %v, want %q", c[1], got, err, c[2])
		}
	}
}

func TestNetworksAgreeWithNetip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		octets := make([]byte, 4+12*random.IntN(2))
		for i := range octets {
			octets[i] = byte(random.IntN(256) * random.IntN(2))
		}
		address, _ := netip.AddrFromSlice(octets)
		network := netip.PrefixFrom(address, random.IntN(address.BitLen()))
		text := fmt.Sprint(strings.ToUpper(address.StringExpanded()), "/", network.Bits())
		if got, err := Normal("address", text); got != network.Masked().String() {
			t.Fatalf("%s: got %q, %v", text, got, err)
		}
	}
}

func TestADigestHasOnlyHexDigits(t *testing.T) {
	for at := range len(sha1) {
		for c := range 256 {
			text := sha1[:at] + string([]byte{byte(c)}) + sha1[at+1:]
			_, err := hex.DecodeString(text)
			if got, ok := normalDigest(text); ok != (err == nil) || ok && got != strings.ToLower(text) {
				t.Fatalf("%q: got %q, %v", text, got, ok)
			}
		}
	}
}

func TestAnArchiveIsReadWholeOrNotAtAll(t *testing.T) {
	text := strings.Repeat("192.0.2.1\n", 1000)
	var gzipped, zipped bytes.Buffer
	gzipWriter := gzip.NewWriter(&gzipped)
	zipWriter := zip.NewWriter(&zipped)
	member, err := zipWriter.Create("full.csv")
	testenv.Check(t, err)
	_, err = io.WriteString(io.MultiWriter(gzipWriter, member), text)
	testenv.Check(t, err)
	testenv.Check(t, gzipWriter.Close())
	testenv.Check(t, zipWriter.Close())
	for _, packed := range []string{gzipped.String(), zipped.String()} {
		for _, match := range []string{"", "address"} {
			if got := len(read(t, match, packed).Entries); got != 1000 {
				t.Errorf("got %d entries", got)
			}
			_, err := Read(strings.NewReader(packed[:len(packed)-5]), Options{Match: match})
			if err == nil || !strings.Contains(err.Error(), "damaged archive") {
				t.Errorf("a cut archive gave %v", err)
			}
			_, err = Read(strings.NewReader(packed), Options{Match: match, Limit: 1024})
			if err == nil || !strings.Contains(err.Error(), "beyond the limit of 1.0 KiB") {
				t.Errorf("a large archive gave %v", err)
			}
		}
	}
}

func TestANoteIsShortAndValid(t *testing.T) {
	list := read(t, "address", "# caf\xe9\n192.0.2.1 ; d\xe9j\xe0\x1b\n192.0.2.2 # "+strings.Repeat("é", 500))
	if notes := list.Info.Notes; notes[0] != "d\uFFFDj\uFFFD" || notes[1] != strings.Repeat("é", 100)+"…" {
		t.Errorf("got %q", notes)
	}
}

func TestEntriesThatCoverNearlyEverythingGetOneWarning(t *testing.T) {
	for _, c := range [][3]string{
		{"address", "192.0.2.1\n0.0.0.0/0\n::/0\n", "[list:2: 0.0.0.0/0 covers all or much of the internet (the first of 2 such entries)]"},
		{"address", "1.0.0.0-99.0.0.0\n2000::/3\n128.0.0.0/1\n", "of 3 such"},
		{"address", "0.0.0.0/8\n10.0.0.0/8\n224.0.0.0/3\n240.0.0.0/4\n::/8\n8000::/1\nfc00::/7\n3000::/4\n", "[]"},
		{"domain", "a.example\ncom\n*.co.uk\nco.example\n", `list:2: "com" covers every name that ends in .com (the first of 2`},
	} {
		if got := fmt.Sprint(read(t, c[0], c[1]).Warnings); !strings.Contains(got, c[2]) {
			t.Errorf("got %s, want %s", got, c[2])
		}
	}
}

func TestTextModeNamesTheMatchForAThreatList(t *testing.T) {
	for text, want := range map[string]string{
		"192.0.2.1\n192.0.2.0/24\n":               "address",
		"; DROP\n; 2026\n192.0.2.0/24 ; SBL1\n":   "address",
		"192.0.2.1\t3\n":                          "address",
		"203[.]0[.]113[.]9\n":                     "address",
		"ip,why\n192.0.2.1,scan\n":                "address",
		"{\n\"list\": [\n\"192.0.2.0/24\"\n]\n}":  "address",
		"ExitNode A\nExitAddress 192.0.2.1 2026":  "address",
		hostsFile:                                 "domain",
		"||a.example^\n":                          "domain",
		"hxxp://evil.example/\n":                  "domain",
		urlhaus:                                   "domain",
		md5 + ";Dropper\n":                        "hash",
		sha256 + "  evil.exe\n":                   "hash",
		bazaar:                                    "hash",
		"192.0.2.1\n192.0.2.2:80\n":               "",
		"a.example\nhttp://b.example/x?a=1,2;3\n": "",
		md5:                                    "",
		`{"level":"error"}`:                    "",
		"192.0.2.1 GET /admin\n":               "",
		"java.io.IOException, retrying\n":      "",
		"[error]\n<html>\n*.php\nweb.config\n": "",
		"Mozilla/5.0 (compatible; a.example; 1)\ncurl/8.1\nnmap\n": "",
	} {
		got := fmt.Sprint(read(t, "", text).Warnings)
		if want == "" && got != "[]" || want != "" && !strings.Contains(got, fmt.Sprintf("set match = %q", want)) {
			t.Errorf("%q: got %s, want %q", text, got, want)
		}
	}
}

func TestTheCorpusListsAreNotMistaken(t *testing.T) {
	folder := os.Getenv(corpus.Variable)
	if folder == "" {
		t.Skip(corpus.Variable + " is not set")
	}
	for pattern, match := range map[string]string{"patterns/*": "", "lists/*.json": "address"} {
		paths, err := filepath.Glob(filepath.Join(folder, pattern))
		testenv.Check(t, err)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			testenv.Check(t, err)
			if list := read(t, match, string(text)); len(list.Entries) == 0 || len(list.Warnings) > 0 {
				t.Errorf("%s: %d entries, and the warnings %v", path, len(list.Entries), list.Warnings)
			}
		}
	}
}

func FuzzText(f *testing.F) {
	for _, text := range testenv.Savings("# a\n b \n\\#é\n") {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		list, err := Read(strings.NewReader(raw), Options{Limit: 1 << 20})
		if err != nil {
			return
		}
		for _, p := range list.Entries {
			if p == "" || p != strings.TrimSpace(p) || !utf8.ValidString(p) || strings.Contains(p, "\n") {
				t.Fatalf("pattern %q", p)
			}
		}
	})
}

func FuzzTyped(f *testing.F) {
	for _, c := range formCases() {
		f.Add(c.text, c.column)
	}
	f.Fuzz(func(t *testing.T, raw, column string) {
		for _, match := range []string{"address", "domain", "hash"} {
			list, err := Read(strings.NewReader(raw), Options{Match: match, Column: column, Limit: 1 << 20})
			if err != nil {
				continue
			}
			if list.Info.Notes != nil && len(list.Info.Notes) != len(list.Entries) {
				t.Fatalf("%d notes for %d entries", len(list.Info.Notes), len(list.Entries))
			}
			for _, text := range list.Entries {
				if normal, err := Normal(match, text); normal != text {
					t.Fatalf("the entry %q has the normal form %q, %v", text, normal, err)
				}
			}
		}
	})
}

func BenchmarkAMillionEntries(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var networks, digests, names, array strings.Builder
	for i := range 1_000_000 {
		network := fmt.Sprintf("%d.%d.%d.0/24", 1+i>>16, byte(i>>8), byte(i))
		fmt.Fprintln(&networks, network)
		fmt.Fprintf(&array, "  %q,\n", network)
		fmt.Fprintf(&digests, "%016x%016x%016x%016x\n", random.Uint64(), random.Uint64(), random.Uint64(), random.Uint64())
		fmt.Fprintf(&names, "0.0.0.0 n%x.example\n", random.Uint32())
	}
	for _, c := range [][3]string{
		{"networks", "address", networks.String()},
		{"JSON", "address", `{"list":[` + array.String() + `"::1"]}`},
		{"digests", "hash", digests.String()},
		{"text", "", digests.String()},
		{"hosts", "domain", names.String()},
	} {
		b.Run(c[0], func(b *testing.B) {
			for b.Loop() {
				read(b, c[1], c[2])
			}
		})
	}
}
