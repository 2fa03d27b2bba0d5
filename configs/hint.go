package configs

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/logkarp/logkarp/internal/typo"
)

// suggest returns a hint that names the known word nearest to word, or "" if none is near.
func suggest(word string, known []string) string {
	if near := nearest(word, known); near != "" {
		return fmt.Sprintf(" (did you mean %q?)", near)
	}
	return ""
}

// nearest returns the known word that word is a slip of the fingers for, or the start of.
func nearest(word string, known []string) string {
	word = strings.ToLower(word[:min(len(word), 100)])
	best, least := "", 1+min(3, max(1, (len(word)+1)/3))
	for _, k := range known {
		distance := levenshtein.ComputeDistance(word, strings.ToLower(k))
		if distance == 2 && typo.SameLetters(word, k) { // Two letters have been swapped.
			distance = 1
		}
		if distance < least {
			best, least = k, distance
		}
	}
	const minStart = 3
	if best != "" || len(word) < minStart {
		return best
	}
	if i := slices.IndexFunc(known, func(k string) bool { return strings.HasPrefix(k, word) }); i >= 0 {
		return known[i]
	}
	return ""
}

// keysMeantBy returns our keys for one that other tools have, the likeliest first.
func keysMeantBy(name string) []string {
	for _, row := range []struct{ theirs, ours string }{
		{"exclude excludes ignore except not skip exclude_lines exclude_patterns ignoreregex ignore_patterns", "unless exclude"},
		{"schedule hours active_hours time_intervals mute_time_intervals silence", "quiet_hours"},
		{"keyword keywords words string strings text contains search filter include include_lines matches", "patterns"},
		{"regexp regexes re expression failregex", "regex"},
		{"file files filename logfile logpath log glob", "paths path pattern_files"},
		{"list lists", "pattern_files"},
		{"case_insensitive insensitive nocase icase", "ignore_case"},
		{"level priority severity", "severity min_severity"},
		{"count max_retry maxretry times", "threshold"},
		{"within period interval timeframe findtime", "window"},
		{"throttle suppress rate_limit realert repeat_interval debounce", "cooldown"},
		{"expr condition when if query", "where"},
		{"by key track_by", "group_by"},
		{"tags", "labels"},
		{"webhook webhook_url endpoint uri", "url"},
		{"exec cmd script", "command"},
		{"recipient recipients", "to"},
		{"from_start read_from start_at start_position", "start"},
		{"parser", "format"},
		{"kind", "type"},
		{"input inputs", "sources source"},
		{"output outputs action actions notify receiver", "sinks sink"},
		{"timezone tz", "time_zone"},
	} {
		if slices.Contains(strings.Fields(row.theirs), strings.ToLower(name)) {
			return strings.Fields(row.ours)
		}
	}
	return nil
}

// hint says what may have been meant by an unknown key, given the keys that the table takes.
func (t table) hint(name string, keys []key) string {
	var known []string
	for _, k := range keys {
		known = append(known, k.name)
	}
	opposites := map[string]string{"disabled": "enabled", "case_sensitive": "ignore_case"}
	if slices.Contains(known, opposites[name]) {
		return fmt.Sprintf(" (there is %q, which means the opposite)", opposites[name])
	}
	meant := slices.Concat([]string{name + "s", strings.TrimSuffix(name, "s")}, keysMeantBy(name))
	if i := slices.IndexFunc(meant, func(k string) bool { return slices.Contains(known, k) }); i >= 0 {
		return fmt.Sprintf(" (did you mean %q?)", meant[i])
	}
	if name == "listen" && !strings.HasPrefix(t.path, "source/") {
		return " (it belongs below a line [web] or [http], or in a [[source]])"
	}
	if place := t.otherPlaceOf(name); place != "" {
		return " (it belongs " + place + ")"
	}
	for _, other := range keysMeantBy(name) {
		if place := t.otherPlaceOf(other); place != "" {
			return fmt.Sprintf(" (did you mean %q? It belongs %s)", other, place)
		}
	}
	return suggest(name, known)
}

// otherPlaceOf says which other kind of table has a key, or returns "".
func (t table) otherPlaceOf(name string) string {
	own, _, _ := strings.Cut(t.path, "/")
	for _, kind := range []struct {
		path, place string
		keys        reflect.Type
	}{
		{"", "at the top of the file, above the first table", reflect.TypeFor[Config]()},
		{"rule", "in a [[rule]]", reflect.TypeFor[Rule]()},
		{"sink", "in a [[sink]]", reflect.TypeFor[Sink]()},
		{"source", "in a [[source]]", reflect.TypeFor[Source]()},
	} {
		if kind.path != own && slices.ContainsFunc(keysOf(kind.keys), func(k key) bool { return k.name == name }) {
			return kind.place
		}
	}
	return ""
}

// valueHint says what may have been meant by a value that is not one of a key's choices.
func valueHint(key, value string, choices []string) string {
	value = strings.ToLower(value)
	isFormatOf := func(kind string, formats []string) bool {
		return key == "type" && slices.Contains(choices, kind) && slices.Contains(formats, value)
	}
	switch {
	case isFormatOf(TypeWebhook, webhookFormats()[1:]):
		return fmt.Sprintf(` (write type = "webhook" and format = %q)`, value)
	case isFormatOf(TypeJournal, []string{FormatDocker, FormatCRI, FormatJSON, FormatAccess, FormatLogfmt}):
		return fmt.Sprintf(` (write type = "file" and format = %q)`, value)
	case key == "match" && strings.HasPrefix(value, "regex"):
		return ` (a regex goes in the key "regex")`
	}
	for _, row := range []struct{ theirs, ours string }{
		{"fatal emerg emergency alert panic high", SeverityCritical}, {"debug notice low", SeverityInfo},
		{"journald systemd", TypeJournal}, {"http https", TypeWebhook}, {"smtp mail", TypeEmail},
		{"exec script shell", TypeCommand}, {"console print", TypeStdout}, {"start begin head", StartBeginning},
		{"nginx apache combined clf", FormatAccess}, {"containerd kubernetes k8s", FormatCRI}, {"plain", FormatText},
		{"jsonl ndjson", FormatJSON}, {"ip cidr network", "address"}, {"md5 sha1 sha256 digest", "hash"},
	} {
		if slices.Contains(strings.Fields(row.theirs), value) && slices.Contains(choices, row.ours) {
			return fmt.Sprintf(" (did you mean %q?)", row.ours)
		}
	}
	return suggest(value, choices)
}
