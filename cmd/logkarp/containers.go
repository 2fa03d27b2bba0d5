package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/parse"
	"github.com/logkarp/logkarp/watcher"
)

// The built-in rules need a container's own lines, to join a trace and to name its
// error. With only paths there is no config to give the format, so the files tell it.

// splitOffContainerLogs moves each glob that covers only logs of Docker, or only
// logs of CRI, to a source that has that format, and is named after it.
func splitOffContainerLogs(sources []configs.Source) []configs.Source {
	var split []configs.Source
	for _, source := range sources {
		if source.Type != configs.TypeFile {
			split = append(split, source)
			continue
		}
		globs := map[string][]string{}
		for _, glob := range source.Paths {
			format := formatOfGlob(glob)
			globs[format] = append(globs[format], glob)
		}
		for _, format := range []string{configs.FormatDocker, configs.FormatCRI} {
			split = append(split, configs.Source{Name: format, Type: configs.TypeFile, Format: format, Paths: globs[format]})
		}
		source.Paths = globs[configs.FormatText]
		split = append(split, source)
	}
	return slices.DeleteFunc(split, func(s configs.Source) bool { return s.Type == configs.TypeFile && len(s.Paths) == 0 })
}

// formatOfGlob returns the format that all files of a glob share, or else text.
func formatOfGlob(glob string) string {
	if folder, err := os.Getwd(); err == nil && !filepath.IsAbs(glob) {
		glob = filepath.Join(configs.EscapeGlob(folder), glob)
	}
	// The daemon reports the paths that cannot be read.
	files, _ := watcher.Find([]configs.Source{{Type: configs.TypeFile, Paths: []string{glob}}}, nil)
	shared := configs.FormatText
	for _, file := range files {
		format, known := formatOfFile(file.Path)
		if !known {
			continue
		}
		if format == configs.FormatText || shared != configs.FormatText && shared != format {
			return configs.FormatText
		}
		shared = format
	}
	return shared
}

// formatOfFile goes by the first line. It returns false if there is nothing to read,
// and reads no pipe, since that would use up its lines.
func formatOfFile(path string) (format string, known bool) {
	// Docker cuts lines at 16 KiB, and JSON can take six bytes for one.
	const headSize = 100 << 10
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return configs.FormatText, false
	}
	file, err := os.Open(path)
	if err != nil {
		return configs.FormatText, false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, headSize)) // A part is enough.
	return parse.ContainerFormat(head), len(head) > 0
}
