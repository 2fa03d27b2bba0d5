package naming

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/lazy"
)

// A Scheme is how a log's rotations are named, where that is none of the usual
// ways. It is learned from one rotation, and then finds the others.
//
// It is written as a glob with a star for each number or date. For
// /logs/app.log, the rotation /logs/2026-01/app-7.log.gz gives the scheme
// /logs/*-*/app-*.log. The suffix of an archive is left out.
type Scheme string

// IsNumbered reports whether the scheme has a number or a date, and so stands for many files.
func (s Scheme) IsNumbered() bool { return strings.Contains(string(s), "*") }

// SchemeOf returns the scheme that a file has as a rotation of log.
func SchemeOf(name, log string) Scheme {
	base := Uncompressed(filepath.Base(name))
	stem := StemOf(log)
	pattern := starNumbers(base)
	for at := range wordRuns(base) {
		if base[at.from:at.to] == stem {
			pattern = starNumbers(base[:at.from]) + configs.EscapeGlob(stem) + starNumbers(base[at.to:])
			break
		}
	}
	return Scheme(Join(folderPattern(filepath.Dir(name), filepath.Dir(log)), pattern))
}

// folderPattern has stars for the dated folders that are not part of the log's own path.
func folderPattern(folder, logFolder string) string {
	if folder == "/" {
		return folder
	}
	if IsWithin(logFolder, folder) {
		return configs.EscapeGlob(folder)
	}
	last := configs.EscapeGlob(filepath.Base(folder))
	if IsDatedFolder(folder) {
		last = starNumbers(filepath.Base(folder))
	}
	return Join(folderPattern(filepath.Dir(folder), logFolder), last)
}

// IsDatedFolder tells 2026-01 and 05 from node2, which may be another service's.
func IsDatedFolder(folder string) bool {
	const yearDigits = 4
	name := filepath.Base(folder)
	digits := len(name) - len(strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) {
			return -1
		}
		return r
	}, name))
	return digits >= yearDigits || digits == len(name)
}

// starNumbers returns a glob with a star for each word that counts or dates.
func starNumbers(text string) string {
	text = uuid().ReplaceAllString(text, "0")
	var pattern strings.Builder
	for text != "" {
		size := 1
		for !isSeparator(text[0]) && size < len(text) && !isSeparator(text[size]) {
			size++
		}
		pattern.WriteString(patternOfWord(text[:size]))
		text = text[size:]
	}
	return pattern.String()
}

// uuid matches one, of which some parts may happen to have no digit.
var uuid = lazy.Regexp(`(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{4,12}`)

// patternOfWord keeps the letters of a word like part2, so that it is not taken for php8.
func patternOfWord(word string) string {
	if isNumberOrDate(word) {
		return "*"
	}
	if firstDigit := strings.IndexFunc(word, unicode.IsDigit); firstDigit > 0 {
		return configs.EscapeGlob(word[:firstDigit]) + "*"
	}
	return configs.EscapeGlob(word)
}

const dateWords = " mon tue wed thu fri sat sun monday tuesday wednesday thursday friday saturday sunday" +
	" jan feb mar apr may jun jul aug sep oct nov dec january february march april june july august september" +
	" october november december "

// isNumberOrDate recognises words like 7, 05T09, Jan, Jan05 and c0ffee42.
func isNumberOrDate(word string) bool {
	const shortestHash = 6
	word = strings.ToLower(word)
	letters := word
	if firstDigit := strings.IndexFunc(word, unicode.IsDigit); firstDigit >= 0 {
		letters = word[:firstDigit]
	}
	isHash := len(word) >= shortestHash && strings.Trim(word, "0123456789abcdef") == ""
	return letters == "" || isHash || len(letters) >= 3 && strings.Contains(dateWords, " "+letters+" ")
}

// A LogScheme is a scheme, with the log that it is for.
type LogScheme struct {
	Scheme Scheme
	Log    string
}

// A SchemeIndex finds the schemes of one folder by the stem in a file's name.
// Those without their log's stem are under "".
type SchemeIndex map[string][]LogScheme

// Add enters a scheme.
func (index SchemeIndex) Add(s LogScheme) {
	stem := StemOf(s.Log)
	if !strings.Contains(filepath.Base(string(s.Scheme)), configs.EscapeGlob(stem)) {
		stem = ""
	}
	index[stem] = append(index[stem], s)
}

// Find returns the scheme that a file belongs to.
func (index SchemeIndex) Find(name string) (LogScheme, bool) {
	stems := []string{""}
	for stem := range PossibleStems(name) {
		if index[stem] != nil {
			stems = append(stems, stem)
		}
	}
	// The longest stem wins, as app-error does over app.
	slices.SortStableFunc(stems, func(a, b string) int { return len(b) - len(a) })
	for _, stem := range stems {
		for _, s := range index[stem] {
			if name != s.Log && SchemeOf(name, s.Log) == s.Scheme {
				return s, true
			}
		}
	}
	return LogScheme{}, false
}
