package configs

import (
	"cmp"
	"embed"
	"io/fs"
	"net"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/logkarp/logkarp/internal/lists"
)

const (
	maxConfigSize = 64 << 20
	// maxProblems is as many as anybody would read.
	maxProblems = 100
)

// Options say what to load. They mirror the command line.
type Options struct {
	// Path is the config file. It may be empty if the rest says enough.
	Path string
	// BuiltinRules adds the rules for common trouble that ship with logkarp.
	BuiltinRules bool
	// IgnoreSinks drops the config's sinks unread, so their secrets need not
	// be at hand. So it does with the heartbeat and the page. File sinks stay, because their files must not be searched.
	IgnoreSinks bool

	// These are added to the config's own, and checked like them. Their
	// relative paths start at the working folder.
	Sources []Source
	Rules   []Rule
	Sinks   []Sink
}

//go:embed rules/*.toml
var builtin embed.FS

// A loader is the state of one call to Load.
type loader struct {
	cfg      *Config
	opts     Options
	problems []Problem
	// incomplete is set if a file could not be parsed. Names may then seem
	// unknown that are not.
	incomplete bool

	// top is the main file's own table. It is empty if there is no such file.
	top table
	// These hold the table that each source, rule and sink of cfg came from.
	sourceTables, ruleTables, sinkTables []table
	// lists holds each list file that has been read, by how it was read.
	lists map[lists.Options]*lists.List
	// urlsByHost holds the different pattern_urls of each host, in order.
	urlsByHost map[string][]string
	// keysByType saves reading a struct's tags again for each table.
	keysByType map[reflect.Type][]key
	// patterns and patternBytes are the totals of the rules so far.
	patterns, patternBytes int64
}

// Load reads and validates a config. An error is an [*Error].
func Load(opts Options) (*Config, error) {
	l := &loader{
		cfg:        &Config{MaxQueueSize: DefaultMaxQueueSize, History: DefaultHistory, HistorySize: DefaultHistorySize, Inputs: newInputs()},
		opts:       opts,
		lists:      map[lists.Options]*lists.List{},
		urlsByHost: map[string][]string{},
		keysByType: map[reflect.Type][]key{},
	}
	if opts.Path != "" {
		l.loadMainFile()
	}
	if opts.BuiltinRules {
		l.loadBuiltinRules()
	}
	l.addCommandLine()
	l.validate()
	if len(l.problems) == 0 {
		return l.cfg, nil
	}
	slices.SortStableFunc(l.problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Place.File, b.Place.File), cmp.Compare(a.Place.Line, b.Place.Line))
	})
	if len(l.problems) > maxProblems {
		l.problems = append(l.problems[:maxProblems], Problem{Message: "and more"})
	}
	return nil, &Error{Problems: l.problems, Inputs: l.cfg.Inputs}
}

func (l *loader) loadMainFile() {
	top, ok := l.open(l.opts.Path)
	if !ok {
		return
	}
	l.top = top
	if l.opts.IgnoreSinks {
		delete(top.values, "heartbeat_url")
		delete(top.values, "web")
	}
	top.decode(reflect.ValueOf(l.cfg).Elem(), "")
	if top.has("http") {
		l.decodeHTTP(top)
	}
	l.decodeWeb(top)
	l.decodeTables(top)
	l.loadIncludes(top)
}

// loadIncludes loads each file that the main file includes, once.
func (l *loader) loadIncludes(top table) {
	loaded := map[string]bool{absolute(l.opts.Path): true}
	includesAny := false
	for _, glob := range l.cfg.Include {
		l.cfg.Inputs.globs[glob] = includedFiles(glob)
		includesAny = includesAny || len(l.cfg.Inputs.globs[glob]) > 0
	}
	for i, glob := range l.cfg.Include {
		matches := l.cfg.Inputs.globs[glob]
		hasWildcard := strings.ContainsAny(strings.TrimPrefix(glob, EscapeGlob(top.doc.folder)), "*?[{")
		switch {
		case len(matches) > 0 || glob == "":
		case !hasWildcard:
			top.failItem("include", i, "include: there is no file %s", glob)
		case includesAny && isInEmptyFolder(glob): // That is a conf.d which stands ready, as the package's does.
		default:
			top.warn("include", "include: no file matches %s", glob)
		}
		for _, path := range matches {
			if !loaded[path] {
				loaded[path] = true
				l.loadIncludedFile(path)
			}
		}
	}
}

func (l *loader) decodeHTTP(top table) {
	values, _ := decodeAs[map[string]toml.Primitive](top, "http")
	if values == nil {
		top.fail("http", `"http" must be a table that starts with [http]`)
	}
	t := top.child("http", "http", values)
	t.decode(reflect.ValueOf(&l.cfg.HTTP).Elem(), "")
	if _, _, err := net.SplitHostPort(l.cfg.HTTP.Listen); err != nil && t.has("listen") {
		t.fail("listen", `listen %q is not an address like "127.0.0.1:9471"`, l.cfg.HTTP.Listen)
	}
}

func (l *loader) loadIncludedFile(path string) {
	top, ok := l.open(path)
	if !ok {
		return
	}
	allowed := []string{"source", "rule", "sink"}
	for name := range top.values {
		if !slices.Contains(allowed, name) {
			top.fail(name, "unknown key %q: an included file holds only [[source]], [[rule]] and [[sink]] tables", name)
		}
	}
	l.decodeTables(top)
}

func (l *loader) loadBuiltinRules() {
	names, _ := fs.Glob(builtin, "rules/*.toml")
	for _, name := range names {
		text, _ := builtin.ReadFile(name)
		if top, ok := l.parse(name, string(text)); ok {
			l.decodeTables(top)
		}
	}
}

func (l *loader) addSource(s Source, t table) {
	l.cfg.Sources = append(l.cfg.Sources, s)
	l.sourceTables = append(l.sourceTables, t)
}

func (l *loader) addRule(r Rule, t table) {
	l.cfg.Rules = append(l.cfg.Rules, r)
	l.ruleTables = append(l.ruleTables, t)
}

func (l *loader) addSink(s Sink, t table) {
	l.cfg.Sinks = append(l.cfg.Sinks, s)
	l.sinkTables = append(l.sinkTables, t)
}

// emptyTable stands in for the table of something that is in no file.
func (l *loader) emptyTable() table {
	return table{loader: l, doc: &document{}, refused: map[string]bool{}}
}

// addCommandLine adds the sources, rules and sinks of the options.
func (l *loader) addCommandLine() {
	for _, s := range l.opts.Sources {
		s.Paths = slices.Clone(s.Paths)
		for i, glob := range s.Paths {
			s.Paths[i] = anchor(EscapeGlob(absolute(".")), glob)
		}
		l.addSource(s, l.emptyTable())
	}
	for _, r := range l.opts.Rules {
		l.addRule(r, l.emptyTable())
	}
	for _, s := range l.opts.Sinks {
		l.addSink(s, l.emptyTable())
	}
}

// decodeTables decodes the sources, rules and sinks of one file.
func (l *loader) decodeTables(top table) {
	for _, t := range top.children("source") {
		s := Source{Place: t.place("")}
		t.decode(reflect.ValueOf(&s).Elem(), knownType(cmp.Or(t.peek("type"), TypeFile), sourceTypes()))
		l.addSource(s, t)
	}
	for _, t := range top.children("rule") {
		r := Rule{Place: t.place("")}
		if t.isDisabled() {
			delete(t.values, "pattern_urls") // Their secrets need not be at hand.
		}
		t.decode(reflect.ValueOf(&r).Elem(), "")
		l.addRule(r, t)
	}
	for _, t := range top.children("sink") {
		if l.opts.IgnoreSinks && t.peek("type") != TypeFile {
			continue
		}
		s := Sink{Place: t.place("")}
		t.decode(reflect.ValueOf(&s).Elem(), knownType(t.peek("type"), sinkTypes()))
		l.addSink(s, t)
	}
}

// knownType returns kind, or "" if it is unknown. The table then takes the keys of
// all types, so that only the type itself is reported.
func knownType(kind string, known []string) string {
	if slices.Contains(known, kind) {
		return kind
	}
	return ""
}
