package configs

import (
	"fmt"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

const maxNesting = 64

// An outline says on which lines the tables and keys of a TOML text stand,
// which the TOML library does not tell for arrays of tables. It is made before
// the text is parsed, so it must cope with any input.
type outline struct {
	// lines has the line of "rule/0", of "rule/0/patterns" and, for a string
	// on a later line, of "rule/0/patterns/0". Top-level keys are like "/include".
	lines map[string]int
	// faults are slips that deserve a better message than the parser's.
	faults []Problem
}

// An outliner makes an outline, in one pass over the text.
type outliner struct {
	outline
	file, text string
	// at is the index of the current byte, and line is the number of its line.
	at, line int
	// statementStart is the index at which the current key or header begins.
	statementStart int
	// depth counts the open brackets, and dots counts those of the current key.
	depth, dots int

	// table is the current table, named as in lines.
	table string
	// tables counts the tables of each name so far.
	tables map[string]int
	// key is the key whose value is being read, named as in lines. It stands on keyLine.
	key     string
	keyLine int
	// items counts the strings in that value so far.
	items int
}

func newOutline(file, text string) outline {
	o := outliner{outline: outline{lines: map[string]int{}}, file: file, text: text, line: 1, tables: map[string]int{}}
	for o.at < len(text) && len(o.faults) < maxProblems {
		o.step()
		if nesting := o.depth + o.dots; nesting > maxNesting {
			o.fault("%d levels of nesting, and the limit is %d", nesting, maxNesting)
			break
		}
		o.at++
	}
	return o.outline
}

// step reads what begins at the current byte, and stops on the last byte of that.
func (o *outliner) step() {
	switch o.text[o.at] {
	case '\n':
		o.line++
		o.dots = 0
		if o.depth == 0 {
			o.statementStart = o.at + 1
			o.key = ""
		}
	case '#':
		o.at += len(o.restOfLine()) - 1
	case '"', '\'':
		o.quoted()
	case '=':
		o.dots = 0
		if o.depth == 0 && o.key == "" {
			o.key = o.table + "/" + firstName(o.text[o.statementStart:o.at])
			o.keyLine = o.line
			o.items = 0
			o.note(o.key)
		}
	case '[', '{':
		o.depth++
	case ']', '}':
		o.depth = max(o.depth-1, 0)
		if o.depth == 0 && o.key == "" {
			o.header(strings.TrimSpace(o.text[o.statementStart:o.at]))
			o.statementStart = o.at
		}
	case ',':
		o.dots = 0
	case '.':
		o.dots++
	case "“"[0]:
		o.curlyQuotes()
	}
}

func (o *outliner) fault(format string, args ...any) {
	o.faults = append(o.faults, Problem{Place: Place{File: o.file, Line: o.line}, Message: fmt.Sprintf(format, args...)})
}

func (o *outliner) note(path string) {
	if _, ok := o.lines[path]; !ok {
		o.lines[path] = o.line
	}
}

func (o *outliner) restOfLine() string {
	rest, _, _ := strings.Cut(o.text[o.at:], "\n")
	return rest
}

// firstName returns the first part of a dotted key, without its quotes.
func firstName(key string) string {
	name, _, _ := strings.Cut(key, ".")
	return strings.Trim(name, " \t\"'[]")
}

// header enters the table that a header such as [[rule]] starts.
func (o *outliner) header(header string) {
	name := firstName(header)
	o.note("/" + name)
	listed := name == "source" || name == "rule" || name == "sink"
	if _, sub, dotted := strings.Cut(header, "."); dotted {
		if listed {
			name = fmt.Sprintf("%s/%d", name, o.tables[name]-1)
		}
		o.table = name + "/" + firstName(sub)
		o.note(o.table)
		return
	}
	o.table = name
	if listed {
		o.table = fmt.Sprintf("%s/%d", name, o.tables[name])
		o.tables[name]++
		if !strings.HasPrefix(header, "[[") {
			o.fault("[%s] needs double brackets: write [[%[1]s]]", name)
		}
	}
	o.note(o.table)
}

// windowsPath finds a drive or a share whose backslashes are not doubled. Some
// of those, like C:\temp\new, are valid TOML, and would silently never match.
var windowsPath = lazy.Regexp(`(^|[^\pL\d\\])[A-Zcd]:\\[^\\"]|^\\\\[\w.-]+\\[^\\]`)

// quoted reads a string, and stops on its last byte.
func (o *outliner) quoted() {
	if o.key != "" && o.items < maxProblems*100 {
		if o.line != o.keyLine {
			o.note(fmt.Sprintf("%s/%d", o.key, o.items))
		}
		o.items++
	}
	quote := o.text[o.at : o.at+1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(o.text[o.at:], triple) {
		quote = triple
	}
	o.at += len(quote)
	start := o.at
	badEscape := false
	for ; o.at < len(o.text) && !strings.HasPrefix(o.text[o.at:], quote); o.at++ {
		if o.text[o.at] == '\\' && quote[0] == '"' && o.at+1 < len(o.text) {
			o.at++
			badEscape = badEscape || strings.IndexByte("btnfre\"\\uUx \t\r\n", o.text[o.at]) < 0
		}
		if o.text[o.at] == '\n' {
			if len(quote) == 1 {
				break
			}
			o.line++
		}
	}
	content := o.text[start:o.at]
	if quote == `"` && (badEscape || strings.Contains(content, `\`) && windowsPath().MatchString(content)) {
		o.fault("in double quotes a backslash starts an escape: use single quotes for a Windows path or a regex%s", o.example(content))
	}
	if !strings.HasPrefix(o.text[o.at:], quote) {
		o.at-- // The string has no end, which the parser reports.
		return
	}
	o.at += len(quote) - 1
	for len(quote) == 3 && o.at+1 < len(o.text) && o.text[o.at+1] == quote[0] {
		o.at++ // A multi-line string may end in quotes of its own.
	}
}

// example shows the mended string, unless it could hold a secret.
func (o *outliner) example(content string) string {
	secret := strings.HasPrefix(o.table, "sink/") && !strings.HasSuffix(o.key, "/path") ||
		strings.HasSuffix(o.key, "url") || strings.Contains(o.key, "/pattern_urls") || strings.HasSuffix(o.key, "/token")
	if secret || len(content) > 200 {
		return ""
	}
	return ", as in '" + content + "'"
}

// curlyQuotes catches what word processors and web pages make of quotes.
func (o *outliner) curlyQuotes() {
	for _, curly := range []string{"“", "”", "„", "‘", "’"} {
		if strings.HasPrefix(o.text[o.at:], curly) {
			o.fault(`%s is a curly quote: write straight quotes, as in "text"`, curly)
			o.at += len(o.restOfLine()) - 1
			return
		}
	}
}
