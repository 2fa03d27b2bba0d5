package web

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/nameglob"
	"github.com/logkarp/logkarp/sinks/event"
)

func TestARowSaysWhatItsKindMeans(t *testing.T) {
	for kind, want := range map[string]string{
		event.KindMatch:     "· repeated 3 times",
		event.KindThreshold: "· threshold reached: 3",
		event.KindSummary:   "· summary: 3 more hits",
		event.KindAbsent:    "· absent: the expected line has not come",
		event.KindMissing:   "· missing: the awaited line did not follow in time",
		event.KindLookback:  "· lookback: a new entry was found 3 times in older records",
		event.KindRecovered: `"badge ok">✓ recovered`,
		event.KindTrouble:   "· trouble",
	} {
		s := newSite(t)
		s.add(event.Event{Kind: kind, Count: 3})
		mustHave(t, s.get("/", http.StatusOK), want)
	}
}

func TestAnEventsLinkAndMuteAreForItsRuleAlone(t *testing.T) {
	names := []string{"ab", "a*", "a?", "a[b]", "a[", `a\b`, event.TroubleRule}
	s := newSite(t, func(o *Options) { o.Rules = names[:len(names)-1] })
	for _, name := range names {
		s.add(event.Event{Rule: name})
	}
	for i, name := range names {
		id := fmt.Sprint("e", i+1)
		page := s.get("/event/"+id, http.StatusOK)
		link := find(page, `href="\.\.(/\?rule=[^"]+)"`)[0]
		if got := strings.Join(ids(s.get(link, http.StatusOK)), " "); got != id {
			t.Errorf("the link of %q lists %q, want %q", name, got, id)
		}
		globs := find(page, `type="hidden" name="rule" value="([^"]+)"`)
		if len(globs) != 1 {
			t.Fatalf("%q has the mute forms %q, want one", name, globs)
		}
		for _, other := range names {
			if nameglob.Matches(globs[0], other) != (other == name) {
				t.Errorf("the mute of %q is for %q, which is wrong about %q", name, globs[0], other)
			}
		}
	}
}
