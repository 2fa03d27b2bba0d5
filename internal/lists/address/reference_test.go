package address

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/ascii"
)

// parseSpan parses an address with net/netip, after taking the padding off any octets.
func parseSpan(written string) (netip.Addr, error) {
	cut := strings.LastIndexByte(written, ':') + 1
	octets := strings.Split(written[cut:], ".")
	for i, octet := range octets {
		if n, err := strconv.ParseUint(octet, 10, 8); err == nil && len(octet) <= 3 && len(octets) == 4 {
			octets[i] = strconv.FormatUint(n, 10)
		}
	}
	a, err := netip.ParseAddr(written[:cut] + strings.Join(octets, "."))
	return a.Unmap(), err
}

// everyPlace is Each without the masks: it tries every dot and colon.
func everyPlace(text string) []occurrence {
	var all []occurrence
	r := reader{text: []byte(text), ipv6: true}
	for at, c := range r.text {
		if c != '.' && c != ':' {
			continue
		}
		if found, ok := r.read(at); ok {
			all = append(all, found)
		}
	}
	return all
}

func checkEach(t *testing.T, text string) {
	t.Helper()
	got := occurrences(text, true)
	if want := everyPlace(text); !slices.Equal(got, want) {
		t.Fatalf("%q: got %v, but trying every place gives %v", text, got, want)
	}
	for i, o := range got {
		if want, err := parseSpan(text[o.start:o.end]); err != nil || o.addr != want {
			t.Fatalf("%q: got %v, but net/netip says %v, %v", text, o, want, err)
		}
		if i > 0 && o.start <= got[i-1].start || ascii.IsAlphanumeric(byteAt([]byte(text), o.end)) {
			t.Fatalf("%q: %v are out of order, or end within a word", text, got)
		}
	}
	var byLine []occurrence
	offset := 0
	for line := range strings.Lines(text) {
		for _, o := range occurrences(strings.TrimSuffix(line, "\n"), true) {
			byLine = append(byLine, occurrence{o.addr, offset + o.start, offset + o.end})
		}
		offset += len(line)
	}
	if !slices.Equal(got, byLine) {
		t.Fatalf("%q: got %v, but line by line %v", text, got, byLine)
	}
	want4 := slices.DeleteFunc(got, func(o occurrence) bool { return o.addr.Is6() })
	if got4 := occurrences(text, false); !slices.Equal(got4, want4) {
		t.Fatalf("%q: got %v without IPv6, want %v", text, got4, want4)
	}
}

func FuzzEach(f *testing.F) {
	for _, c := range spellings() {
		f.Add(c[0])
	}
	f.Fuzz(checkEach)
}

func TestEachAgreesWithTheReferenceOnJumbledText(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	parts := strings.Split(`.|.|:|:|::|1|25|007|256|ffff|db8|1.2.3.4|1:2:3:4|::ffff:| |%|%20|\|\n|x|/|Ab/| > |[0m|#0|`+"\n", "|")
	for range 3000 {
		var text strings.Builder
		for range random.IntN(100) {
			text.WriteString(parts[random.IntN(len(parts))])
		}
		checkEach(t, text.String())
	}
}

// Of words that need no judgement of ports and labels, exactly those are addresses that net/netip parses.
func TestEachAgreesWithNetipOnWords(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	hardware := regexp.MustCompile(`^(..:){7}..$`)
	for range 20000 {
		parts := make([]string, 2+random.IntN(9))
		choices, separator := []string{"0", "9", "25", "255", "256", "010", "1000"}, "."
		if random.IntN(2) == 0 {
			choices, separator = []string{"0a", "1F", "0db8", "2001a"[:1+random.IntN(5)] + "f"}, ":"
		}
		for i := range parts {
			parts[i] = choices[random.IntN(len(choices))]
		}
		if separator == ":" && random.IntN(2) == 0 {
			parts[random.IntN(len(parts)-1)] += ":"
		}
		word := strings.Join(parts, separator)
		if hardware.MatchString(word) || strings.IndexByte(word, ':') > groupDigits {
			continue
		}
		var want []occurrence
		if a, err := parseSpan(word); err == nil {
			want = []occurrence{{a, 0, len(word)}}
		}
		if got := occurrences(word, true); !slices.Equal(got, want) {
			t.Fatalf("%q: got %v, want %v", word, got, want)
		}
	}
}

// spell returns a random address, and one way to write it.
func spell(random *rand.Rand) (netip.Addr, string) {
	var raw [16]byte
	for i := 0; i < len(raw); i += 2 {
		if random.IntN(2) == 0 {
			binary.BigEndian.PutUint16(raw[i:], uint16(random.Uint32())>>random.IntN(16))
		}
	}
	raw[0] = 0x20
	six := netip.AddrFrom16(raw)
	four := netip.AddrFrom4([4]byte(raw[12:]))
	mapped := netip.AddrFrom16(four.As16())
	if random.IntN(2) == 0 {
		ways := []string{six.String(), six.StringExpanded(), strings.ToUpper(six.String())}
		return six, ways[random.IntN(len(ways))]
	}
	padded := fmt.Sprintf("%03d.%03d.%03d.%03d", raw[12], raw[13], raw[14], raw[15])
	ways := []string{four.String(), padded, mapped.String(), mapped.StringExpanded()}
	return four, ways[random.IntN(len(ways))]
}

func TestEachFindsPlantedAddresses(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	befores := []string{" ", "\n", "[", " ip=", " addr:", " IPv6:", " src:", "//", "%2F", "%20", `\n`, "_", ",", "-", "\x1b[0m"}
	afters := []string{" ", "]:443 ", "#53 ", ". ", ": ", "%eth0 ", "/24 ", ",", "_", "\r\n"}
	var text strings.Builder
	var want []occurrence
	for range 20000 {
		a, written := spell(random)
		text.WriteString(befores[random.IntN(len(befores))])
		want = append(want, occurrence{a, text.Len(), text.Len() + len(written)})
		text.WriteString(written + afters[random.IntN(len(afters))])
	}
	got := occurrences(text.String(), true)
	for i, o := range want {
		if i >= len(got) || got[i] != o {
			t.Fatalf("%v is not found in %q", o.addr, text.String()[max(0, o.start-8):o.end+1])
		}
	}
	if len(got) != len(want) {
		t.Errorf("got %d addresses, want %d", len(got), len(want))
	}
}

func TestBothWaysToMarkAgreeWithTheBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	text := make([]byte, 1000*chunkSize)
	want := make([]marks, len(text)/chunkSize)
	for i := range text {
		text[i] = []byte{'.', ':', byte(random.Uint32())}[random.IntN(3)]
		switch text[i] {
		case '.':
			want[i/chunkSize].dots |= 1 << (i % chunkSize)
		case ':':
			want[i/chunkSize].colons |= 1 << (i % chunkSize)
		}
	}
	for name, fill := range map[string]func([]byte, []marks){"fastest": markChunks, "portable": markPortable} {
		got := make([]marks, len(want))
		fill(text, got)
		if !slices.Equal(got, want) {
			t.Errorf("the %s marks are wrong", name)
		}
	}
}
