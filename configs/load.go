package configs

import (
	"cmp"
	"embed"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

const (
	maxConfigSize = 64 << 20
	maxProblems   = 100 // nobody reads more
)

// Options say what to load. They mirror the command line.
type Options struct {
	// Path is the config file. It may be empty if the rest says enough.
	Path string
	// BuiltinRules adds the rules for common trouble that ship with logkarp.
	BuiltinRules bool
	// IgnoreSinks drops the config's sinks unread, so their secrets need not
	// be at hand. File sinks stay, because their files must not be searched.
	IgnoreSinks bool

	// These are added to the config's own, and checked like them. Their
	// relative paths start at the working folder.
	Sources []Source
	Rules   []Rule
	Sinks   []Sink
}

//go:embed rules/*.toml
var builtin embed.FS

type loader struct {
	cfg      *Config
	opts     Options
	problems []Problem
	// incomplete is set if a file could not be parsed. Names may then seem
	// unknown that are not.
	incomplete bool

	sources, rules, sinks  []table // in step with those of cfg
	lists                  map[string][]string
	schema                 map[reflect.Type][]key
	patterns, patternBytes int64
}

// Load reads and validates a config. An error is an [*Error].
func Load(opts Options) (*Config, error) {
	l := &loader{
		cfg:    &Config{MaxQueueSize: DefaultMaxQueueSize, Inputs: newInputs()},
		opts:   opts,
		lists:  map[string][]string{},
		schema: map[reflect.Type][]key{},
	}
	if opts.Path != "" {
		l.mainFile()
	}
	if opts.BuiltinRules {
		l.builtinRules()
	}
	l.commandLine()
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

func (l *loader) mainFile() {
	top, ok := l.open(l.opts.Path)
	if !ok {
		return
	}
	top.decode(reflect.ValueOf(l.cfg).Elem(), "")
	if top.has("http") {
		l.http(top)
	}
	l.tables(top)

	seen := map[string]bool{absolute(l.opts.Path): true}
	for i, glob := range l.cfg.Include {
		matches := includes(glob)
		l.cfg.Inputs.globs[glob] = matches
		if len(matches) == 0 && glob != "" && !strings.ContainsAny(strings.TrimPrefix(glob, EscapeGlob(top.doc.folder)), "*?[{") {
			top.failItem("include", i, "include: there is no file %s", glob)
		}
		for _, path := range matches {
			if !seen[path] {
				seen[path] = true
				l.includedFile(path)
			}
		}
	}
}

func (l *loader) http(top table) {
	values, _ := as[map[string]toml.Primitive](top, "http")
	if values == nil {
		top.fail("http", `"http" must be a table that starts with [http]`)
	}
	t := top.child("http", "http", values)
	t.decode(reflect.ValueOf(&l.cfg.HTTP).Elem(), "")
	if _, _, err := net.SplitHostPort(l.cfg.HTTP.Listen); err != nil && t.has("listen") {
		t.fail("listen", `listen %q is not an address like "127.0.0.1:9471"`, l.cfg.HTTP.Listen)
	}
}

func (l *loader) includedFile(path string) {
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
	l.tables(top)
}

func (l *loader) builtinRules() {
	names, _ := fs.Glob(builtin, "rules/*.toml")
	for _, name := range names {
		text, _ := builtin.ReadFile(name)
		if top, ok := l.parse(name, string(text)); ok {
			l.tables(top)
		}
	}
}

func (l *loader) commandLine() {
	top := table{l: l, doc: &document{}}
	for _, s := range l.opts.Sources {
		s.Paths = slices.Clone(s.Paths)
		for i, glob := range s.Paths {
			s.Paths[i] = anchor(EscapeGlob(absolute(".")), glob)
		}
		l.cfg.Sources, l.sources = append(l.cfg.Sources, s), append(l.sources, top.child("", "", nil))
	}
	for _, r := range l.opts.Rules {
		l.cfg.Rules, l.rules = append(l.cfg.Rules, r), append(l.rules, top.child("", "", nil))
	}
	for _, s := range l.opts.Sinks {
		l.cfg.Sinks, l.sinks = append(l.cfg.Sinks, s), append(l.sinks, top.child("", "", nil))
	}
}

func absolute(path string) string {
	wd, _ := os.Getwd() // without it, paths stay relative, and mostly work
	return anchor(wd, path)
}

// open reads and parses a file, and returns its top-level table.
func (l *loader) open(path string) (table, bool) {
	l.cfg.Inputs.note(absolute(path))
	text, err := readText(path, maxConfigSize)
	if problem, failed := errors.AsType[Problem](err); failed {
		return l.refuse(problem)
	}
	return l.parse(path, text)
}

func (l *loader) refuse(problems ...Problem) (table, bool) {
	l.problems, l.incomplete = append(l.problems, problems...), true
	return table{}, false
}

func (l *loader) parse(path, text string) (table, bool) {
	doc := &document{file: path, folder: filepath.Dir(absolute(path)), outline: newOutline(path, text)}
	if len(doc.outline.faults) > 0 {
		return l.refuse(doc.outline.faults...)
	}
	var values map[string]toml.Primitive
	var err error
	if doc.meta, err = toml.Decode(text, &values); err != nil {
		return l.refuse(syntaxProblem(path, err))
	}
	return table{l: l, doc: doc}.child("", "", values), true
}

func syntaxProblem(path string, err error) Problem {
	syntax, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return Problem{Place: Place{File: path}, Message: err.Error()}
	}
	message := syntax.Message
	// The parser quotes what it found, which after these keys is a secret.
	for _, secret := range []string{"url", "secret", "token", "routing_key", "headers"} {
		if strings.Contains(syntax.LastKey, "."+secret) && !strings.Contains(message, "already") {
			message = "invalid TOML at or after " + secret + ": is a quote missing?"
		}
	}
	return Problem{Place: Place{File: path, Line: syntax.Position.Line}, Message: message}
}

// tables decodes the sources, rules and sinks of one file.
func (l *loader) tables(top table) {
	for _, t := range top.children("source") {
		s := Source{Place: t.place("")}
		t.decode(reflect.ValueOf(&s).Elem(), knownType(cmp.Or(t.peek("type"), TypeFile), sourceTypes()))
		l.cfg.Sources, l.sources = append(l.cfg.Sources, s), append(l.sources, t)
	}
	for _, t := range top.children("rule") {
		r := Rule{Place: t.place("")}
		t.decode(reflect.ValueOf(&r).Elem(), "")
		l.cfg.Rules, l.rules = append(l.cfg.Rules, r), append(l.rules, t)
	}
	for _, t := range top.children("sink") {
		if l.opts.IgnoreSinks && t.peek("type") != TypeFile {
			continue
		}
		s := Sink{Place: t.place("")}
		t.decode(reflect.ValueOf(&s).Elem(), knownType(t.peek("type"), sinkTypes()))
		l.cfg.Sinks, l.sinks = append(l.cfg.Sinks, s), append(l.sinks, t)
	}
}

func knownType(kind string, known []string) string {
	if slices.Contains(known, kind) {
		return kind
	}
	return ""
}
