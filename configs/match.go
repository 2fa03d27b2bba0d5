package configs

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/lists"
)

const defaultRefresh = time.Hour

// validateMatch reports whether the rule's match is known, so that its lists can be read.
func validateMatch(r *Rule, t table) bool {
	choices := []string{schema.MatchText, schema.MatchAddress, schema.MatchDomain, schema.MatchHash}
	t.oneOf("match", &r.Match, choices...)
	known := slices.Contains(choices, r.Match)
	if r.Match == schema.MatchText {
		r.Match = ""
	}
	return known
}

// normalizePatterns puts the patterns of a typed rule in their normal form.
func normalizePatterns(r *Rule, t table) {
	if r.Match == "" {
		return
	}
	r.Patterns = slices.Clone(r.Patterns) // Those from the command line are the caller's.
	for i, pattern := range r.Patterns {
		if lists.PatternFault(pattern) != "" {
			continue // validatePatterns reports it.
		}
		entry, err := lists.Normal(r.Match, pattern)
		if err != nil {
			t.failItem("patterns", i, "%v", err)
			continue
		}
		if warning := lists.WidthWarning(r.Match, entry); warning != "" {
			t.warn(fmt.Sprintf("patterns/%d", i), "%s", warning)
		}
		r.Patterns[i] = entry
	}
}

// addURLLists adds an empty list for each of pattern_urls. No message quotes a URL.
func (l *loader) addURLLists(r *Rule, t table) {
	for i, address := range r.PatternURLs {
		u, err := url.Parse(address)
		name := ""
		switch {
		case err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "":
			name = l.nameURL(strings.ToLower(u.Hostname()), address)
		// An empty one of a config file may be a reference that has been reported already.
		case address != "" || len(l.problems) == 0:
			t.failItem("pattern_urls", i, "pattern_urls: item %d is not a valid URL that starts with https:// or http://", i+1)
		}
		r.Lists = append(r.Lists, nil)
		r.ListInfo = append(r.ListInfo, schema.ListInfo{Name: name, Missing: true})
	}
}

// nameURL returns what a URL's list is called: its host, numbered from the second URL of that host.
func (l *loader) nameURL(host, address string) string {
	if !slices.Contains(l.urlsByHost[host], address) {
		l.urlsByHost[host] = append(l.urlsByHost[host], address)
	}
	number := slices.Index(l.urlsByHost[host], address) + 1
	if number == 1 {
		return host
	}
	return fmt.Sprintf("%s #%d", host, number)
}

// hasLists reports whether the rule names a list, even in a way that was refused.
func hasLists(r *Rule, t table) bool {
	return len(r.PatternFiles)+len(r.PatternURLs) > 0 || t.refused["pattern_files"] || t.refused["pattern_urls"]
}

// validateListKeys checks the keys that say how lists are read.
func validateListKeys(r *Rule, t table) {
	switch {
	case len(r.PatternURLs) > 0 && r.Refresh == 0:
		r.Refresh = defaultRefresh
	case len(r.PatternURLs) == 0 && r.Refresh != 0 && !t.refused["pattern_urls"]:
		t.fail("refresh", "refresh needs pattern_urls: a file is read again whenever it changes")
	}
	switch {
	case r.ListColumn == "":
	case r.Match == "":
		t.fail("list_column", `list_column needs match = "address", "domain" or "hash": in text mode, each line is a pattern`)
	case !hasLists(r, t) && len(r.UnlessFiles) == 0:
		t.fail("list_column", "list_column needs pattern_files or pattern_urls")
	}
}

func validateLookback(r *Rule, t table, sources []Source) {
	readsFiles := slices.ContainsFunc(sources, func(s Source) bool { return s.Type == TypeFile && reads(r, s) })
	switch {
	case r.Lookback == 0:
	case len(r.Patterns) == 0 && !hasLists(r, t) && !t.refused["patterns"]:
		t.fail("lookback", "lookback needs patterns, pattern_files or pattern_urls: it searches for the entries that they gain")
	case r.Silent:
		t.fail("lookback", "lookback cannot be combined with silent: such a rule sends no events")
	case r.AbsentFor > 0:
		t.fail("lookback", "lookback cannot be combined with absent_for: such a rule tells only of what does not come")
	case len(sources) > 0 && !readsFiles:
		t.warn("lookback", "lookback does nothing, because it searches only file sources and the rule reads none")
	}
}
