package main

import (
	"cmp"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/sinks"
)

// grepFlags are those of grep that say what scan reads and prints.
type grepFlags struct {
	numbers, offsets, onlyMatches, nullAfterName bool
	quiet, noMessages, noSeparator               bool
	label, separator, color                      string
	// listing is the mode of -l or -L, and otherwise scan.Lines.
	listing scan.Mode
	// maxCount is nil for no limit.
	maxCount *uint64
	walk     scan.Walk
	// These are nil unless a flag has set them.
	names                 *bool
	before, after, around *int
}

// These are the values of --color.
const (
	colorAuto   = "auto"
	colorAlways = "always"
	colorNever  = "never"
)

func (g *grepFlags) addTo(flags *pflag.FlagSet) {
	addSwitch(flags, "files-with-matches", "l", "print only the names of the files with a selected line", func() { g.listing = scan.NamesWith })
	addSwitch(flags, "files-without-match", "L", "print only the names of the other files", func() { g.listing = scan.NamesWithout })
	flags.BoolVarP(&g.onlyMatches, "only-matching", "o", false, "print only the matches, each on a line")
	flags.BoolVarP(&g.quiet, "quiet", "q", false, "print nothing, and end at the first selected line")
	flags.BoolVarP(&g.noMessages, "no-messages", "s", false, "do not report the files that cannot be read")
	flags.FuncP("max-count", "m", "select at most `N` lines of each file", g.setMaxCount)

	flags.BoolVarP(&g.numbers, "line-number", "n", false, "print each line's number")
	flags.BoolVarP(&g.offsets, "byte-offset", "b", false, "print each line's offset in bytes")
	addSwitch(flags, "with-filename", "H", "print the file's name, also for one file", func() { g.names = new(true) })
	addSwitch(flags, "no-filename", "h", "never print the file's name", func() { g.names = new(false) })
	flags.BoolVarP(&g.nullAfterName, "null", "Z", false, "end each file's name with a zero byte")
	flags.StringVar(&g.label, "label", "(standard input)", "call standard input `NAME`")
	flags.Func("color", "colour the output: `WHEN` is auto, always or never", g.setColor)
	flags.Lookup("color").NoOptDefVal = colorAuto

	flags.FuncP("after-context", "A", "print `N` lines after each selected one", setLineCount(&g.after))
	flags.FuncP("before-context", "B", "print `N` lines before each selected one", setLineCount(&g.before))
	flags.FuncP("context", "C", "print `N` lines on both sides", setLineCount(&g.around))
	flags.StringVar(&g.separator, "group-separator", "--", "print `TEXT` between groups of context")
	flags.BoolVar(&g.noSeparator, "no-group-separator", false, "print nothing between groups of context")

	flags.Func("include", "read only the files whose name matches `GLOB`", addGlob(&g.walk.Files, true))
	flags.Func("exclude", "skip the files whose name matches `GLOB`", addGlob(&g.walk.Files, false))
	flags.Func("exclude-dir", "skip the folders whose name matches `GLOB`", func(glob string) error {
		return addGlob(&g.walk.Folders, false)(strings.TrimRight(glob, "/"))
	})
	addSwitch(flags, "recursive", "r", "follow no link in a folder; with no path, read the working folder", func() { g.recurse(scan.NoLinks) })
	addSwitch(flags, "dereference-recursive", "R", "like -r, but follow every link", func() { g.recurse(scan.AllLinks) })
}

// recurse lets -R win over -r, in either order.
func (g *grepFlags) recurse(links scan.Links) { g.walk.Links = max(g.walk.Links, links) }

func (g *grepFlags) isRecursive() bool { return g.walk.Links != scan.LinksToFiles }

func (g *grepFlags) setColor(when string) error {
	switch when {
	case colorAuto, "tty", "if-tty":
		g.color = colorAuto
	case colorAlways, "yes", "force":
		g.color = colorAlways
	case colorNever, "no", "none":
		g.color = colorNever
	default:
		return errors.New("it is not one of auto, always, never")
	}
	return nil
}

func setLineCount(count **int) func(string) error {
	return func(text string) error {
		n, err := strconv.ParseUint(text, 10, 29) // A larger number gives the largest.
		if errors.Is(err, strconv.ErrSyntax) {
			return errors.New("it is not a number of lines")
		}
		*count = new(int(n))
		return nil
	}
}

func addGlob(filter *scan.NameFilter, includes bool) func(string) error {
	return func(glob string) error {
		*filter = append(*filter, scan.NewNameGlob(glob, includes))
		return nil
	}
}

// setMaxCount takes a negative number for no limit, as grep does.
func (g *grepFlags) setMaxCount(text string) error {
	n, err := strconv.ParseInt(text, 10, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return errors.New("it is not a number of lines")
	}
	g.maxCount = nil
	if n >= 0 {
		g.maxCount = new(uint64(n))
	}
	return nil
}

// context returns nil unless a flag asks for context, if only for no lines of it.
func (g *grepFlags) context() *scan.Context {
	if cmp.Or(g.before, g.after, g.around) == nil {
		return nil
	}
	none := new(0)
	return &scan.Context{
		Before: *cmp.Or(g.before, g.around, none), After: *cmp.Or(g.after, g.around, none),
		Separator: g.separator, NoSeparator: g.noSeparator,
	}
}

// flagForLines names one of the given flags that mean nothing for events, or returns "".
func (g *grepFlags) flagForLines() string {
	for _, flag := range []struct {
		name  string
		given bool
	}{
		{"-n", g.numbers}, {"-b", g.offsets}, {"-o", g.onlyMatches}, {"-q", g.quiet}, {"-m", g.maxCount != nil}, {"-Z", g.nullAfterName},
		{"-l", g.listing == scan.NamesWith}, {"-L", g.listing == scan.NamesWithout},
		{"-A", g.after != nil}, {"-B", g.before != nil}, {"-C", g.around != nil},
	} {
		if flag.given {
			return flag.name
		}
	}
	return ""
}

// layout returns how to print to stdout.
func (g *grepFlags) layout(stdout io.Writer, hasSeveralFiles bool) scan.Layout {
	screen := sinks.NewPrinter(stdout, configs.FormatRaw)
	layout := scan.Layout{
		Names: *cmp.Or(g.names, &hasSeveralFiles), Numbers: g.numbers, Offsets: g.offsets, OnlyMatches: g.onlyMatches,
		NullAfterName: g.nullAfterName, StdinLabel: g.label, Context: g.context(), Terminal: screen.Terminal,
	}
	switch {
	case g.color == colorAlways, g.color == colorAuto && screen.Color:
		layout.Palette = scan.GrepPalette()
	case g.color == "" && screen.Color:
		layout.Palette = scan.TerminalPalette()
	}
	return layout
}
