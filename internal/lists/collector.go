package lists

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/logkarp/logkarp/configs/schema"
)

const (
	// maxShown is how many skipped lines are kept.
	maxShown = 5
	// These two are in bytes.
	maxNote    = 200
	maxExcerpt = 100
)

// A collector gathers the entries of a typed list, and what else it has.
type collector struct {
	opts Options
	text string
	list List
	// isAdblock is set for a list in which bare text is a piece of a URL, and not a name.
	isAdblock bool
	// at is the offset in text of what is being read.
	at int
	// firstOther is the first entry of another kind, and firstUnused the offset
	// of the first line that was skipped or of another kind, or else -1.
	firstOther  entry
	firstUnused int
	// passedOver names a column that has the wanted kind, but is not taken unasked.
	passedOver string
	// wide counts the entries that cover nearly everything.
	wide        int
	wideWarning schema.Problem
	tooMany     bool
}

func newCollector(text string, opts Options) *collector {
	c := &collector{opts: opts, text: text, firstUnused: -1}
	c.isAdblock = strings.HasPrefix(text, "[Adblock") && strings.Contains(text, "||")
	c.list.Info.Name = opts.Name
	c.list.Entries = make([]string, 0, min(strings.Count(text, "\n")+1, MaxEntries))
	return c
}

// add takes an entry if it is of the wanted kind.
func (c *collector) add(e entry, note string) {
	switch {
	case e.kind != c.opts.Match:
		c.noteUnused()
		if c.firstOther.kind == "" {
			c.firstOther = e
		}
		return
	case e.kind == schema.MatchDomain && isLocalName(e.text):
		return
	case len(c.list.Entries) == MaxEntries:
		c.tooMany = true
		return
	}
	if warning := WidthWarning(e.kind, e.text); warning != "" {
		if c.wide == 0 {
			c.wideWarning = c.problemHere(warning)
		}
		c.wide++
	}
	info := &c.list.Info
	if note != "" && info.Notes == nil {
		info.Notes = make([]string, len(c.list.Entries), cap(c.list.Entries))
	}
	if info.Notes != nil {
		info.Notes = append(info.Notes, cleanNote(note))
	}
	c.list.Entries = append(c.list.Entries, e.text)
}

// skip counts a line that is neither an entry nor a comment.
func (c *collector) skip(line string) {
	c.noteUnused()
	info := &c.list.Info
	info.Skipped++
	if len(info.FirstSkipped) < maxShown {
		info.FirstSkipped = append(info.FirstSkipped, c.problemHere(excerpt(line)))
	}
}

func (c *collector) noteUnused() {
	if c.firstUnused < 0 {
		c.firstUnused = c.at
	}
}

func (c *collector) problem(message string) schema.Problem { return problemAt(c.opts.Name, 0, message) }

// problemHere counts lines, which is why only a few problems are made.
func (c *collector) problemHere(message string) schema.Problem {
	return problemAt(c.opts.Name, strings.Count(c.text[:c.at], "\n")+1, message)
}

// finish returns the list, unless it is all something else.
func (c *collector) finish() (*List, error) {
	list := &c.list
	if c.tooMany {
		return nil, c.problem("it has more entries than the limit of 20 million")
	}
	if len(list.Entries) == 0 && c.firstUnused >= 0 {
		return nil, c.noEntries()
	}
	if c.wide > 1 {
		c.wideWarning.Message += fmt.Sprintf(" (the first of %d such entries)", c.wide)
	}
	if c.wide > 0 {
		list.Warnings = append(list.Warnings, c.wideWarning)
	}
	if list.Info.Skipped > 0 {
		warning := list.Info.FirstSkipped[0]
		warning.Message = fmt.Sprintf("skipped %s, which is not %s", warning.Message, describe(c.opts.Match))
		if list.Info.Skipped > 1 {
			warning.Message += fmt.Sprintf(" (the first of %d such lines)", list.Info.Skipped)
		}
		list.Warnings = append(list.Warnings, warning)
	}
	return list, nil
}

func (c *collector) noEntries() error {
	c.at = c.firstUnused
	line, _, _ := strings.Cut(c.text[c.at:], "\n")
	advice := `for literal text, leave match out`
	if c.firstOther.kind != "" {
		advice = fmt.Sprintf("it fits match = %q", c.firstOther.kind)
	}
	where := "the list"
	if c.opts.Column != "" {
		where = fmt.Sprintf("list_column %q", c.opts.Column)
	}
	if c.passedOver != "" {
		advice += ", or set list_column to " + c.passedOver
	}
	return c.problemHere(fmt.Sprintf("found no %s in %s, which starts with %s: %s", c.opts.Match, where, excerpt(trimLine(line)), advice))
}

// cleanNote makes a comment one short line of valid UTF-8.
func cleanNote(note string) string {
	note = shorten(note, maxNote)
	if strings.ContainsFunc(note, unicode.IsControl) {
		note = strings.Join(strings.FieldsFunc(note, unicode.IsControl), " ")
	}
	return strings.ToValidUTF8(note, "\uFFFD")
}

// excerpt quotes the start of a text, with what cannot be seen escaped.
func excerpt(text string) string {
	text = shorten(text, maxExcerpt)
	if strings.Contains(text, `"`) && strconv.CanBackquote(text) {
		return "`" + text + "`"
	}
	return strconv.Quote(text)
}

func shorten(text string, size int) string {
	if len(text) <= size {
		return text
	}
	for size > 0 && !utf8.RuneStart(text[size]) {
		size--
	}
	return text[:size] + "…"
}
