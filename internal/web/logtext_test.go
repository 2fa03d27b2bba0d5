package web

import (
	"html"
	"net/http"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/logkarp/logkarp/internal/mute"
	"github.com/logkarp/logkarp/sinks/event"
)

func TestMatchesAreMarkedByTheirBytes(t *testing.T) {
	for _, c := range []struct {
		text    string
		matches []event.Match
		want    string
	}{
		{"größe <b>", []event.Match{{Start: 8, End: 11}}, "größe <mark>&lt;b&gt;</mark>"},
		{"abcde", []event.Match{{Start: 0, End: 3}, {Start: 1, End: 2}, {Start: 2, End: 4}}, "<mark>abcd</mark>e"},
		{"abc", []event.Match{{Start: 0, End: 1, Field: "msg"}, {Start: 2, End: 99}, {Start: -5, End: -1}}, "ab<mark>c</mark>"},
		{"äö", []event.Match{{Start: 1, End: 3}}, "ä<mark>ö</mark>"},
		{"a\n\tb\r", nil, "a\n\tb" + `<span class="escape">\r</span>`},
		{"\u202e\u200f\xff", nil, `<span class="escape">\u202e</span><span class="escape">\u200f</span><span class="escape">\xff</span>`},
	} {
		if got := string(markUp(c.text, "", c.matches)); got != c.want {
			t.Errorf("%q became %q, want %q", c.text, got, c.want)
		}
	}
}

func TestNoTextOfAnEventBecomesMarkup(t *testing.T) {
	const hostile = "\"'><x-evil>\u202e\x1b"
	s := newSite(t)
	pairs := map[string]string{hostile: hostile}
	s.add(event.Event{
		Kind: hostile, Host: hostile, Source: hostile, Path: hostile, Line: hostile, Fields: pairs, Labels: pairs, Group: pairs,
		Before: []string{hostile}, After: []string{hostile}, PrecededBy: &event.Precursor{Rule: hostile, Line: hostile},
		Matches: []event.Match{{Field: hostile, End: 4, Pattern: hostile, List: hostile, Note: hostile}},
	})
	s.daemon.state = State{
		Paused: hostile, Sinks: []Part{{Name: hostile, Failure: hostile}}, Mutes: []mute.Mute{{Rule: "ssh", Group: pairs, Reason: hostile}},
	}
	for _, target := range []string{"/", "/event/e1", "/live?after=0-0"} {
		page := s.get(target, http.StatusOK)
		mustHave(t, page, "&lt;x-evil&gt;")
		if strings.Contains(page, "<x-evil") || strings.ContainsAny(page, "\u202e\x1b") {
			t.Errorf("%s has the text as it is:\n%s", target, page)
		}
	}
}

func FuzzMarkUpKeepsText(f *testing.F) {
	f.Add("a <ä> &amp; \u2066", 2, 5)
	tags := strings.NewReplacer("<mark>", "", "</mark>", "", `<span class="escape">`, "", "</span>", "")
	f.Fuzz(func(t *testing.T, text string, start, end int) {
		bare := tags.Replace(string(markUp(text, "", []event.Match{{Start: start, End: end}})))
		if strings.ContainsAny(bare, `<>"'`) || !utf8.ValidString(bare) {
			t.Errorf("%q became %q", text, bare)
		}
		if !strings.ContainsAny(text, "\n\t") && html.UnescapeString(bare) != visible(text) {
			t.Errorf("%q reads as %q, want %q", text, html.UnescapeString(bare), visible(text))
		}
	})
}
