package domain

import (
	"strings"
	"testing"
)

func TestANameHasOneNormalForm(t *testing.T) {
	for name, want := range map[string]string{
		"Evil.Example.": "evil.example", "BÜCHER.example": "xn--bcher-kva.example", "XN--BCHER-KVA.example": "xn--bcher-kva.example",
		"_dmarc.r3---sn.example": "_dmarc.r3---sn.example", "faß.example": "xn--fa-hia.example", "bu\u0308cher.example": "xn--bcher-kva.example",
		"": "", "a..b": "", ".a": "", "a b": "", "b\xfccher.example": "", "a/b": "", strings.Repeat("a", 64) + ".example": "",
	} {
		if got, ok := Normal(name); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, %v", name, got, ok)
		}
	}
	if got := Unicode("www.xn--bcher-kva.example"); got != "www.bücher.example" {
		t.Errorf("got %q", got)
	}
}

func TestOnlyAWholeNameOrItsLastLabelsCount(t *testing.T) {
	const entry = "evil.example"
	for text, want := range map[string]string{
		"evil.example": entry, "a www.evil.example b": "www.evil.example", "https://a.b.evil.example:8443/x": "a.b.evil.example",
		"ann@evil.example.": entry, "evil.example. Next": entry, "see...evil.example": entry, "*.evil.example": entry, ".evil.example": entry,
		"_dmarc.evil.example": "_dmarc.evil.example", "ü.evil.example": "ü.evil.example", "访问evil.example失败": entry,
		"http%3A%2F%2Fevil.example%2F": entry, "%252Fwww.evil.example": "www.evil.example", `a\nevil.example`: entry, `\x22evil.example`: entry,
		"not-evil.example": "", "notevil.example": "", "evil.example.com": "", "evil.examples": "", "evil.example-cdn.com": "",
		"üevil.example": "", "evil.example.рф": "", "%41evil.example": "", `\\nevil.example\share`: "", "x_evil.example": "",
	} {
		start := strings.Index(text, entry)
		got := ""
		if from, ok := Around([]byte(text), start, start+len(entry)); ok {
			got = text[from : start+len(entry)]
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func FuzzANameIsFoundWithinItsText(f *testing.F) {
	f.Add("a%2F.b", "c")
	f.Fuzz(func(t *testing.T, before, after string) {
		text := []byte(before + "x.y" + after)
		if from, ok := Around(text, len(before), len(before)+len("x.y")); ok && (from < 0 || from > len(before) || text[from] == '.') {
			t.Errorf("the name starts at %d", from)
		}
		if name, ok := Normal(before); ok {
			if again, _ := Normal(name); again != name {
				t.Errorf("%q is %q, and then %q", before, name, again)
			}
		}
	})
}
