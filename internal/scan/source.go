package scan

import (
	"path/filepath"
	"reflect"
	"slices"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/logkarp/logkarp/configs"
)

// SourceFor returns how to read a path that is given beside a config. That is as
// plain says, unless the path looks like a log of one of the config's sources, and
// the rules need that source's settings. A replay needs them all.
//
// isSure is false if the path could belong to sources with different settings.
func SourceFor(path string, sources []configs.Source, plain configs.Source, replay bool) (_ configs.Source, isSure bool) {
	var likely []configs.Source
	for _, s := range likelySources(path, sources) {
		if replay || givesFieldsOrTimes(s) {
			likely = append(likely, withSettingsOf(s, plain))
		} else {
			likely = append(likely, plain)
		}
	}
	if len(likely) == 0 {
		return plain, true
	}
	if slices.ContainsFunc(likely, func(s configs.Source) bool { return !ReadsAlike(s, likely[0]) }) {
		return plain, false
	}
	return likely[0], true
}

// likelySources returns the first source that covers a path or the log that it
// is a rotation of. Failing that, it returns those with a log of that name in
// another folder, or else all that read lines.
func likelySources(path string, sources []configs.Source) []configs.Source {
	if covering := Covering(path, sources); len(covering) > 0 {
		return covering[:1]
	}
	var sameName, all []configs.Source
	for _, s := range sources {
		globs := slices.Concat(s.Paths, s.RotatedPaths)
		if slices.ContainsFunc(globs, func(glob string) bool { return matchesWithSuffix(filepath.Base(glob), filepath.Base(path)) }) {
			sameName = append(sameName, s)
		}
		if s.Type == configs.TypeFile || s.Type == configs.TypeStdin {
			all = append(all, s)
		}
	}
	if len(sameName) > 0 {
		return sameName
	}
	return all
}

// Covering returns the sources that cover a path, or the log that it is a rotation of.
func Covering(path string, sources []configs.Source) []configs.Source {
	absolute, _ := filepath.Abs(path) // Without a working folder, none covers it.
	covers := func(glob string) bool { return matchesWithSuffix(glob, absolute) }
	return slices.DeleteFunc(slices.Clone(sources), func(s configs.Source) bool {
		return !slices.ContainsFunc(s.Paths, covers) && !slices.ContainsFunc(s.RotatedPaths, covers)
	})
}

func matchesWithSuffix(glob, path string) bool {
	return doublestar.MatchUnvalidated(glob, path) || doublestar.MatchUnvalidated(glob+"[-._]*", path)
}

// givesFieldsOrTimes reports whether a source has settings without which its rules
// would find no fields in a line, or the wrong time, or only a part of a trace.
func givesFieldsOrTimes(s configs.Source) bool {
	return slices.Contains([]string{configs.FormatAccess, configs.FormatLogfmt, configs.FormatSyslog}, s.Format) ||
		s.TimeFormat+s.TimeField+s.TimeZone+s.Multiline != ""
}

// withSettingsOf returns plain with the keys of another source that say how records are read.
func withSettingsOf(s, plain configs.Source) configs.Source {
	plain.Format = s.Format
	plain.Encoding = s.Encoding
	plain.MaxLineSize = s.MaxLineSize
	plain.Multiline = s.Multiline
	plain.MultilineStart = s.MultilineStart
	plain.TimeFormat = s.TimeFormat
	plain.TimeField = s.TimeField
	plain.TimeZone = s.TimeZone
	return plain
}

// ReadsAlike reports whether two sources make the same records of a file.
func ReadsAlike(a, b configs.Source) bool {
	return reflect.DeepEqual(withSettingsOf(a, configs.Source{}), withSettingsOf(b, configs.Source{}))
}
