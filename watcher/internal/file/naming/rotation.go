package naming

import (
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/internal/lazy"
)

// The names that logrotate, the kubelet, Docker, lumberjack and log4j give to
// a rotated file: app.log.1, app.log-20260105, app-2026-01-05T09.log, app.1.log.
const datePattern = `[-_.](?:\d{8}|\d{4}-\d\d-\d\d)[-_.:T\d]*`

var (
	rotatedSuffix = lazy.Regexp(`^(.+?)(?:\.(\d{1,6})|\.old|` + datePattern + `)$`)
	datedInfix    = lazy.Regexp(`^(.+?)` + datePattern + `(\.\pL+)$`)
	numberedInfix = lazy.Regexp(`^(.+)\.(\d{1,6})(\.\pL+)$`)
)

// A Rotation is what a file's name suggests about its past.
type Rotation struct {
	// Bases are the names that it may have had, the earliest first.
	Bases []string
	// Number is higher for older generations. It is 0 if the name has none.
	Number int
	// Ambiguous is set where a separate log could just as well have the name.
	Ambiguous bool
}

// archiveSuffixes also has those of formats that cannot be read, so that such a
// rotation is reported.
func archiveSuffixes() []string {
	return []string{".gz", ".zst", ".bz2", ".xz", ".lz4", ".zip", ".gzip", ".zstd", ".7z", ".Z", ".lz", ".lzma", ".lzo", ".rar", ".sz"}
}

// Uncompressed returns the name without the suffix of an archive.
func Uncompressed(name string) string {
	for _, suffix := range archiveSuffixes() {
		if plain, ok := strings.CutSuffix(name, suffix); ok && plain != "" {
			return Uncompressed(plain)
		}
	}
	return name
}

// IsCompressed reports whether a name has the suffix of an archive.
func IsCompressed(name string) bool { return Uncompressed(name) != name }

// RotationOf recognises the usual names of rotated files. The name has no folder.
func RotationOf(name string) (r Rotation) {
	plain := Uncompressed(name)
	if m := rotatedSuffix().FindStringSubmatch(plain); m != nil {
		r.Bases = []string{m[1]}
		r.Number, _ = strconv.Atoi(m[2])
	} else if m := datedInfix().FindStringSubmatch(plain); m != nil {
		r.Bases = []string{m[1] + m[2]}
	} else if m := numberedInfix().FindStringSubmatch(plain); m != nil {
		r.Bases = []string{m[1] + m[3]}
		r.Ambiguous = true
		r.Number, _ = strconv.Atoi(m[2])
	}
	if plain != name {
		r.Bases = append(r.Bases, plain)
	}
	return r
}
