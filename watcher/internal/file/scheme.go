package file

import (
	"iter"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/logkarp/logkarp/configs"
)

// A scheme is how a log's rotations are named, where that is none of the usual
// ways. It is learned from one rotation, and then finds the others.
//
// It is written as a glob with a star for each number or date. For
// /logs/app.log, the rotation /logs/2026-01/app-7.log.gz gives the scheme
// /logs/*-*/app-*.log. The suffix of an archive is left out.
type scheme string

// schemeOf returns the scheme that a file has as a rotation of log.
func schemeOf(name, log string) scheme {
	base, stem := uncompressedName(filepath.Base(name)), stemOf(log)
	pattern := starNumbers(base)
	for at := range tokenRuns(base) {
		if base[at.from:at.to] == stem {
			pattern = starNumbers(base[:at.from]) + configs.EscapeGlob(stem) + starNumbers(base[at.to:])
			break
		}
	}
	return scheme(join(folderPattern(filepath.Dir(name), filepath.Dir(log)), pattern))
}

// stemOf returns a log's name without its folder and its extension.
func stemOf(log string) string {
	base := filepath.Base(log)
	if extension := filepath.Ext(base); extension != base {
		return strings.TrimSuffix(base, extension)
	}
	return base
}

// folderPattern has stars for the dated folders that are not part of the log's own path.
func folderPattern(folder, logFolder string) string {
	if folder == "/" {
		return folder
	}
	if isWithin(logFolder, folder) {
		return configs.EscapeGlob(folder)
	}
	last := configs.EscapeGlob(filepath.Base(folder))
	if isDatedFolder(folder) {
		last = starNumbers(filepath.Base(folder))
	}
	return join(folderPattern(filepath.Dir(folder), logFolder), last)
}

// isDatedFolder tells 2026-01 and 05 from node2, which may be another service's.
func isDatedFolder(folder string) bool {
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

// isWithin reports whether path is folder, or lies under it.
func isWithin(path, folder string) bool {
	return path == folder || strings.HasPrefix(path, strings.TrimSuffix(folder, "/")+"/")
}

func isSeparator(c byte) bool {
	return c < 0x80 && !unicode.IsLetter(rune(c)) && !unicode.IsDigit(rune(c))
}

// starNumbers returns a glob with a star for each word that counts or dates.
func starNumbers(text string) string {
	var pattern strings.Builder
	for text != "" {
		size := 1
		for !isSeparator(text[0]) && size < len(text) && !isSeparator(text[size]) {
			size++
		}
		if word := text[:size]; isVariable(word) {
			pattern.WriteByte('*')
		} else {
			pattern.WriteString(configs.EscapeGlob(word))
		}
		text = text[size:]
	}
	return pattern.String()
}

const dateWords = " mon tue wed thu fri sat sun monday tuesday wednesday thursday friday saturday sunday" +
	" jan feb mar apr may jun jul aug sep oct nov dec "

func isVariable(word string) bool {
	return strings.ContainsFunc(word, unicode.IsDigit) || len(word) >= 3 && strings.Contains(dateWords, " "+strings.ToLower(word)+" ")
}

// A nameRange is the bytes [from, to) of a file's name.
type nameRange struct{ from, to int }

// tokenRuns yields each run of whole words of a name, any of which could be a
// log's stem. A number may follow letters at once, as in app1.log.
func tokenRuns(name string) iter.Seq[nameRange] {
	isDigit := func(at int) bool { return name[at] >= '0' && name[at] <= '9' }
	return func(yield func(nameRange) bool) {
		for from := range len(name) {
			if from > 0 && !isSeparator(name[from-1]) {
				continue
			}
			for to := from + 1; to <= len(name); to++ {
				endsWord := to == len(name) || isSeparator(name[to]) || isDigit(to) && !isDigit(to-1)
				if endsWord && !yield(nameRange{from, to}) {
					return
				}
			}
		}
	}
}

// hasStem reports whether a file's name has the stem of a log in it.
func hasStem(name, log string) bool {
	base, stem := filepath.Base(name), stemOf(log)
	if !strings.Contains(base, stem) {
		return false
	}
	for at := range tokenRuns(base) {
		if base[at.from:at.to] == stem {
			return true
		}
	}
	return false
}

// isNamedAfter reports whether a file's name is that of the log, with nothing
// added but numbers, dates and the words for an old file.
func isNamedAfter(name, log string) bool {
	if !hasStem(name, log) {
		return false
	}
	before, after, _ := strings.Cut(uncompressedName(filepath.Base(name)), stemOf(log))
	allowed := []string{strings.TrimPrefix(filepath.Ext(log), "."), "log", "txt", "old", "bak", "prev", "previous"}
	words := strings.FieldsFunc(before+"."+after, func(r rune) bool { return r < 0x80 && isSeparator(byte(r)) })
	// A word like node2 is more likely the name of another log.
	return !slices.ContainsFunc(words, func(word string) bool {
		isNumberOrDate := isVariable(word) && (unicode.IsDigit(rune(word[0])) || !strings.ContainsFunc(word, unicode.IsDigit))
		return !isNumberOrDate && !slices.Contains(allowed, word)
	})
}

// A rotationScheme is a scheme, with the log that it is for.
type rotationScheme struct {
	scheme
	log string
}

// A schemeIndex finds the schemes of one folder by the stem in a file's name.
// Those without their log's stem are under "".
type schemeIndex map[string][]rotationScheme

func (index schemeIndex) add(s rotationScheme) {
	stem := stemOf(s.log)
	if !strings.Contains(filepath.Base(string(s.scheme)), configs.EscapeGlob(stem)) {
		stem = ""
	}
	index[stem] = append(index[stem], s)
}

// find returns the scheme that a file belongs to.
func (index schemeIndex) find(name string) (rotationScheme, bool) {
	base, stems := filepath.Base(name), []string{""}
	for at := range tokenRuns(base) {
		if stem := base[at.from:at.to]; index[stem] != nil {
			stems = append(stems, stem)
		}
	}
	// The longest stem wins, as app-error does over app.
	slices.SortStableFunc(stems, func(a, b string) int { return len(b) - len(a) })
	for _, stem := range stems {
		for _, s := range index[stem] {
			if name != s.log && schemeOf(name, s.log) == s.scheme {
				return s, true
			}
		}
	}
	return rotationScheme{}, false
}
