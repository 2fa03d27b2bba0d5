package daemon

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/scan"
	"github.com/logkarp/logkarp/watcher"
)

// PathWarnings names each path of a file source that leads to no file. That is no
// error, since a log may be yet to come, but it is more often a slip. It also names
// each source whose settings another one overrides.
func PathWarnings(cfg *configs.Config) (warnings []configs.Problem) {
	for _, source := range cfg.Sources {
		found := foundPaths(source)
		for _, glob := range source.Paths {
			switch fault := pathFault(source, glob, found, cfg.Sinks); {
			case fault == "":
			case source.Place.File == "": // The path is on the command line.
				warnings = append(warnings, configs.Problem{Message: "waiting for a file: " + fault})
			default:
				warnings = append(warnings, configs.Problem{Place: source.Place, Message: fmt.Sprintf("source %q: %s", source.Name, fault)})
			}
		}
	}
	return append(warnings, overriddenSources(cfg.Sources)...)
}

// overriddenSources finds the sources that share a file with an earlier one, which reads it in another way.
func overriddenSources(sources []configs.Source) (warnings []configs.Problem) {
	if len(sources) < 2 {
		return nil
	}
	files, _ := watcher.Find(sources, nil)
	warned := map[string]bool{}
	for _, file := range files {
		first := file.Sources[0]
		for _, other := range file.Sources[1:] {
			if warned[other.Name] || scan.ReadsAlike(first, other) {
				continue
			}
			warned[other.Name] = true
			warnings = append(warnings, configs.Problem{Place: other.Place, Message: fmt.Sprintf(
				"source %q: its format and other settings do not apply to %s, which source %q covers first; exclude the file there",
				other.Name, file.Path, first.Name)})
		}
	}
	return warnings
}

// foundPaths returns the files of a source that has several paths, each as a glob. A shell
// may have given thousands of one folder, which must not be listed again for each.
func foundPaths(source configs.Source) map[string]bool {
	if len(source.Paths) < 2 {
		return nil
	}
	found := map[string]bool{}
	files, _ := watcher.Find([]configs.Source{source}, nil)
	for _, file := range files {
		found[configs.EscapeGlob(file.Path)] = true
	}
	return found
}

func pathFault(source configs.Source, glob string, found map[string]bool, sinks []configs.Sink) string {
	if i := slices.IndexFunc(sinks, func(s configs.Sink) bool { return configs.EscapeGlob(s.Path) == glob }); i >= 0 {
		return fmt.Sprintf("%s is never read, because sink %q writes to it", glob, sinks[i].Name)
	}
	if found[glob] {
		return ""
	}
	info, statErr := os.Stat(glob)
	if statErr == nil && info.IsDir() {
		return fmt.Sprintf("%s is a folder, and nothing in it is read; write %[1]s/*.log or %[1]s/**", glob)
	}
	source.Paths = []string{glob}
	files, errs := watcher.Find([]configs.Source{source}, nil)
	if len(files) > 0 || statErr == nil && !info.Mode().IsRegular() {
		return ""
	}
	for _, err := range errs {
		return fmt.Sprintf("no file matches %s: %v", glob, err)
	}
	source.Exclude = nil
	if files, _ := watcher.Find([]configs.Source{source}, nil); len(files) > 0 {
		return "exclude leaves no file of " + glob
	}
	if strings.Contains(glob, "$") {
		return "no file matches " + glob + "; a variable is written like ${NAME}"
	}
	return "no file matches " + glob
}
