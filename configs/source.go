package configs

import (
	"cmp"
	"net"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs/charset"
)

// These are the bounds of max_line_size.
const (
	minLineSize = 16
	maxLineSize = 256 << 20
)

// sourceTypes lists the values of a source's type. The first is the default. Each
// has a row in the watcher's table of the same name.
func sourceTypes() []string { return []string{TypeFile, TypeStdin, TypeJournal, TypeSyslog, TypeNATS} }

// validate checks a source, also against the earlier ones, and fills in its defaults.
func (s *Source) validate(t table, earlier []Source) {
	t.oneOf("type", &s.Type, sourceTypes()...)
	t.oneOf("start", &s.Start, StartEnd, StartBeginning)
	formats := []string{FormatText, FormatJSON, FormatDocker, FormatCRI, FormatEvent, FormatAccess, FormatLogfmt, FormatSyslog}
	if s.Type == TypeJournal || s.Type == TypeSyslog {
		formats = []string{FormatText, FormatJSON, FormatAccess, FormatLogfmt}
	}
	t.oneOf("format", &s.Format, formats...)
	s.validateMultiline(t)
	s.validateTime(t)
	s.MaxLineSize = cmp.Or(s.MaxLineSize, DefaultMaxLineSize)
	if s.MaxLineSize < minLineSize || s.MaxLineSize > maxLineSize {
		t.fail("max_line_size", "max_line_size is %d bytes, and must be from 16 bytes to 256 MiB", s.MaxLineSize)
	}
	s.validateEncoding(t)
	switch s.Type {
	case TypeFile:
		s.validateFiles(t)
	case TypeStdin:
		if slices.ContainsFunc(earlier, func(e Source) bool { return e.Type == TypeStdin }) {
			t.fail("type", "only one source can read standard input")
		}
	case TypeSyslog:
		s.validateListen(t, earlier)
	case TypeNATS:
		s.validateNATS(t, earlier)
	}
}

// validateEncoding also gives the encoding's name its usual spelling.
func (s *Source) validateEncoding(t table) {
	s.Encoding = cmp.Or(s.Encoding, charset.Auto)
	if s.Encoding == charset.Auto {
		return
	}
	_, name, err := charset.Lookup(s.Encoding)
	if err != nil {
		t.fail("encoding", "%v", err)
	}
	s.Encoding = name
}

func (s *Source) validateFiles(t table) {
	t.need("paths", len(s.Paths) > 0)
	if s.Reader != "" {
		t.oneOf("reader", &s.Reader, ReaderBlock, ReaderTail)
	}
	for i, glob := range s.Exclude {
		switch {
		case !doublestar.ValidatePattern(glob):
			t.failItem("exclude", i, "exclude: %q is not a valid glob", glob)
		case strings.HasPrefix(glob, "**/"):
		case !strings.Contains(glob, "/"):
			s.Exclude[i] = "**/" + glob
		default:
			s.Exclude[i] = anchorGlob(t.doc.folder, glob)
		}
	}
}

func (s *Source) validateListen(t table, earlier []Source) {
	network, address, _ := strings.Cut(s.Listen, "://")
	_, _, err := net.SplitHostPort(address)
	switch {
	case (network == "unix" || network == "unixstream") && address != "":
		s.Listen = network + "://" + anchorPath(t.doc.folder, address)
	case network != "udp" && network != "tcp" || err != nil:
		t.fail("listen", `listen %q is not like "udp://127.0.0.1:5514", "tcp://:5514" or "unix:///run/logkarp/log"`, s.Listen)
		return
	}
	if i := slices.IndexFunc(earlier, func(e Source) bool { return e.Listen == s.Listen }); i >= 0 {
		t.fail("listen", "source %q listens on %s already", earlier[i].Name, s.Listen)
	}
}

func (s *Source) validateNATS(t table, earlier []Source) {
	s.Connection.validate(t, natsSchemes()...)
	t.need("stream", s.Stream != "")
	t.need("consumer", s.Consumer != "")
	for key, name := range map[string]string{"stream": s.Stream, "consumer": s.Consumer} {
		if strings.ContainsAny(name, ".*>/\\ \t") {
			t.fail(key, `%s %q must not hold a space or any of . * > / \`, key, name)
		}
	}
	if !t.has("start") {
		s.Start = StartBeginning // What waits in a stream was put there to be read.
	}
	for _, e := range earlier {
		if e.Type == TypeNATS && e.URL == s.URL && e.Stream == s.Stream && e.Consumer == s.Consumer {
			t.fail("consumer", "source %q reads this consumer already, and each would get only part of it", e.Name)
		}
	}
}
