package file

import (
	"regexp"
	"strconv"
	"strings"
)

// The names that logrotate, the kubelet, Docker, lumberjack and log4j give to
// a rotated file: app.log.1, app.log-20260105, app-2026-01-05T09.log, app.1.log.
const datePattern = `[-_.](?:\d{8}|\d{4}-\d\d-\d\d)[-_.:T\d]*`

var (
	rotatedSuffix = regexp.MustCompile(`^(.+?)(?:\.(\d{1,6})|\.old|` + datePattern + `)$`)
	datedInfix    = regexp.MustCompile(`^(.+?)` + datePattern + `(\.\pL+)$`)
	numberedInfix = regexp.MustCompile(`^(.+)\.(\d{1,6})(\.\pL+)$`)
)

// A rotation is what a file's name suggests about its past.
type rotation struct {
	// bases are the names that it may have had, the earliest first.
	bases []string
	// number is higher for older generations, and 0 if there is none.
	number int
	// doubtful is set where a log of its own could just as well have the name.
	doubtful bool
}

// archiveSuffixes also has those of formats that cannot be read, so that such a
// rotation is reported.
func archiveSuffixes() []string {
	return []string{".gz", ".zst", ".bz2", ".xz", ".lz4", ".zip", ".gzip", ".zstd", ".7z", ".Z", ".lz", ".lzma", ".lzo", ".rar", ".sz"}
}

// uncompressedName returns the name without the suffix of an archive.
func uncompressedName(name string) string {
	for _, suffix := range archiveSuffixes() {
		if plain, ok := strings.CutSuffix(name, suffix); ok && plain != "" {
			return uncompressedName(plain)
		}
	}
	return name
}

func rotationOf(name string) (r rotation) {
	plain := uncompressedName(name)
	if m := rotatedSuffix.FindStringSubmatch(plain); m != nil {
		r.bases = []string{m[1]}
		r.number, _ = strconv.Atoi(m[2])
	} else if m := datedInfix.FindStringSubmatch(plain); m != nil {
		r.bases = []string{m[1] + m[2]}
	} else if m := numberedInfix.FindStringSubmatch(plain); m != nil {
		r.bases, r.doubtful = []string{m[1] + m[3]}, true
		r.number, _ = strconv.Atoi(m[2])
	}
	if plain != name {
		r.bases = append(r.bases, plain)
	}
	return r
}
