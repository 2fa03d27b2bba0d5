package configs

import (
	"net/netip"
	"os"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

// regexSign matches what regexes often have, and log lines seldom. Brackets, dots and
// pipes by themselves are no sign, and neither are the backslashes of a Windows path.
var regexSign = lazy.Regexp(strings.Join([]string{
	`(^|[^*.])\.[*+]($|[^*+ ;]| [^A-Z])`,                     // a.*b, but not *.*, ...*** or SELECT t.* FROM
	`\\[dswDSW]([+*?{]|\\[dswDSW]|\b)`,                       // \d+
	`^\\b|\\b$|\\[.|(\[]`,                                    // \bword\b, 10\.0
	`\[\^?(0-9|a-z|A-Z|a-f|\[:\w+:\])[^ ]*\]|\[\^.+\][*+]`,   // [0-9], [^ ]+
	`^[\pL\d][\pL\d .-]*:?(\|[\pL\d]([\w\pL .:-]*[^ |])?)+$`, // error|timeout
	`\(\w[\w ]*(\|\w[\w ]*)+\)|^\(\?i\)`,                     // (GET|POST), (?i)
	`^\^(\w\w|[\[$])|[a-z]{2}\$$`,                            // ^start and end$, but not ^C or ADMIN$
}, "|"))

// looksLikeRegex reports whether a literal pattern was probably meant as a regex.
func looksLikeRegex(pattern string) bool {
	if !strings.ContainsAny(pattern, `*+\[|^$?`) || !regexSign().MatchString(pattern) {
		return false
	}
	_, err := syntax.Parse(pattern, syntax.Perl)
	return err == nil
}

// keyedTexts are the values of one key.
type keyedTexts struct {
	key   string
	texts []string
}

// warnOfSlips points out what is valid in a rule, but would not do what it seems to.
func warnOfSlips(r *Rule, t table) {
	warnOfRegexesAsLiterals(r, t)
	warnOfNetworksAsText(r, t)
	warnOfOtherNonLiterals(r, t)
	warnOfIdleKeys(r, t)
	warnOfPerlSlashes(r, t)
}

// warnOfRegexesAsLiterals points out patterns that would silently never match.
func warnOfRegexesAsLiterals(r *Rule, t table) {
	if r.Flags.Regexes || r.Flags.Fixed || r.Match != "" {
		return
	}
	remedy := `for a regex, use the key "regex"`
	if t.doc.file == "" {
		remedy = "for a regex, add -E"
	}
	examples := strings.Join(slices.Concat(r.ShouldMatch, r.ShouldNotMatch), "\n")
	isSuspect := func(pattern string) bool { return looksLikeRegex(pattern) && !strings.Contains(examples, pattern) }
	for _, list := range []keyedTexts{{"patterns", r.Patterns}, {"require", r.Require}, {"unless", r.Unless}} {
		if i := slices.IndexFunc(list.texts, isSuspect); i >= 0 {
			t.warn(list.key, "'%s' is taken as literal text; %s%s", list.texts[i], remedy, basicRegexHint(list.texts[i]))
		}
	}
	for i, list := range r.Lists {
		if isListOfRegexes(list) {
			t.warn("pattern_files", "the lines of %s are taken as literal text; %s", r.ListInfo[i].Name, remedy)
		}
	}
}

// basicRegexHint is for the spelling that grep has without -E.
func basicRegexHint(pattern string) string {
	if strings.Contains(pattern, `\|`) {
		return `, and write | for \|`
	}
	return ""
}

// wildcards matches a pattern like *failed* or disk*full. The kernel does write *ERROR*.
var wildcards = lazy.Regexp(`^\*\w[\w ]*[a-z]\*$|^\*?[A-Za-z ]*[a-z]{2} ?\*[A-Za-z]{2}[A-Za-z ]*\*?$`)

// warnOfOtherNonLiterals points out a pattern that has a shell's wildcards, or is the name of a list.
func warnOfOtherNonLiterals(r *Rule, t table) {
	if r.Flags.Regexes || r.Flags.Fixed {
		return
	}
	for _, pattern := range r.Patterns {
		switch {
		case strings.Contains(pattern, "*") && wildcards().MatchString(pattern):
			t.warn("patterns", "in '%s', * is taken as literal text; a pattern is found anywhere in a line, and a gap needs a regex", pattern)
			return
		case t.doc.file != "" && strings.HasSuffix(pattern, ".txt") && isFile(anchorPath(t.doc.folder, pattern)):
			t.warn("patterns", `'%s' is taken as literal text; a list goes in "pattern_files"`, pattern)
			return
		}
	}
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// isListOfRegexes asks for many signs, because a list of attacks has some of anything.
func isListOfRegexes(list []string) bool {
	sample := list[:min(len(list), 100)]
	regexes := 0
	for _, pattern := range sample {
		if looksLikeRegex(pattern) {
			regexes++
		}
	}
	return regexes > 0 && 2*regexes >= len(sample)
}

// warnOfNetworksAsText points out a network where only its very text would match.
func warnOfNetworksAsText(r *Rule, t table) {
	isNetwork := func(text string) bool {
		_, err := netip.ParsePrefix(text)
		return err == nil
	}
	if i := slices.IndexFunc(r.Patterns, isNetwork); i >= 0 && r.Match == "" && !r.Flags.Fixed && !r.Flags.Regexes {
		remedy := `set match = "address"`
		if t.doc.file == "" {
			remedy = "add --match address"
		}
		t.warn("patterns", "'%s' is taken as literal text; for the addresses in it, %s", r.Patterns[i], remedy)
	}
	const forExceptions = `'%s' is taken as literal text; a network goes in "patterns" or "unless_files", with match = "address"`
	quoted := strings.FieldsFunc(r.Where, func(c rune) bool { return c == '"' || c == '\'' })
	for _, list := range []keyedTexts{{"require", r.Require}, {"unless", r.Unless}, {"where", quoted}} {
		if i := slices.IndexFunc(list.texts, isNetwork); i >= 0 {
			t.warn(list.key, forExceptions, list.texts[i])
		}
	}
}

// warnOfIdleKeys points out the keys that are for literals, in a rule that has none.
func warnOfIdleKeys(r *Rule, t table) {
	if len(r.Patterns)+len(r.PatternFiles)+len(r.PatternURLs)+len(r.UnlessFiles) > 0 {
		return
	}
	switch {
	case !r.IgnoreCase || len(r.Require)+len(r.Unless) > 0 || strings.Contains(r.Regex+r.Where, "(?i"):
	case r.Regex != "":
		t.warn("ignore_case", "ignore_case does not apply to a regex: start the regex with (?i)")
	case r.Where != "":
		t.warn("ignore_case", `ignore_case does not apply to a where: write a test like name matches "(?i)^text$"`)
	}
	if r.WholeWord && r.Regex != "" {
		t.warn("whole_word", `whole_word does not apply to a regex: put \b at its ends`)
	}
}

// warnOfPerlSlashes points out a regex that is written as in Perl or JavaScript.
func warnOfPerlSlashes(r *Rule, t table) {
	if inner, ok := strings.CutSuffix(r.Regex, "/i"); ok && strings.LastIndexByte(inner, '/') == 0 {
		t.warn("regex", "the slashes and the i are taken as a part of the regex; if they are meant to ignore case, write '(?i)%s'", inner[1:])
	}
}

// warnOfOverlappingJournals points out a rule that would get an entry from two sources.
// Unlike a file, the journal is read once for each.
func (l *loader) warnOfOverlappingJournals() {
	for i, later := range l.cfg.Sources {
		for _, earlier := range l.cfg.Sources[:i] {
			readsBoth := func(r Rule) bool { return reads(&r, earlier) && reads(&r, later) }
			if at := slices.IndexFunc(l.cfg.Rules, readsBoth); at >= 0 && shareEntries(earlier, later) {
				l.sourceTables[i].warn("", "source %q reads the same entries, so rule %q counts each of them twice", earlier.Name, l.cfg.Rules[at].Name)
			}
		}
	}
}

func shareEntries(a, b Source) bool {
	if a.Type != TypeJournal || b.Type != TypeJournal || a.Directory != b.Directory {
		return false
	}
	return len(a.Units) == 0 || len(b.Units) == 0 || slices.ContainsFunc(a.Units, func(unit string) bool { return slices.Contains(b.Units, unit) })
}
