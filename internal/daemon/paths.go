package daemon

import (
	"fmt"
	"os"
	"strings"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher"
)

// PathWarnings names each path of a file source that leads to no file. That is no
// error, since a log may be yet to come, but it is more often a slip.
func PathWarnings(cfg *configs.Config) (warnings []configs.Problem) {
	for _, source := range cfg.Sources {
		for _, glob := range source.Paths {
			if fault := pathFault(source, glob); fault != "" {
				warnings = append(warnings, configs.Problem{Place: source.Place, Message: fmt.Sprintf("source %q: %s", source.Name, fault)})
			}
		}
	}
	return warnings
}

func pathFault(source configs.Source, glob string) string {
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
	return "no file matches " + glob + " yet"
}
