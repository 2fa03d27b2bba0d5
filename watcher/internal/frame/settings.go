package frame

import (
	"bytes"
	"cmp"
	"path/filepath"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/watcher/record"
)

// Settings are those of a source that decide how its bytes become records.
type Settings struct {
	format, encoding string
	multilineStart   string
	traces           bool
	// joinsLines says that a record can have several lines, by one of those two.
	joinsLines bool
	// multilineWait is how long a record waits for a further line.
	multilineWait time.Duration
	maxLineSize   int
}

// SettingsOf returns a source's settings.
func SettingsOf(s configs.Source) Settings {
	return Settings{
		format: s.Format, encoding: s.Encoding, maxLineSize: int(s.MaxLineSize),
		multilineStart: s.MultilineStart, traces: s.Multiline == configs.MultilineTraces, multilineWait: cmp.Or(s.MultilineWait, ShortPause),
		joinsLines: s.MultilineStart != "" || s.Multiline == configs.MultilineTraces,
	}
}

// Wrapped reports whether each line is an envelope around the real text.
func (s Settings) Wrapped() bool {
	return s.format == configs.FormatDocker || s.format == configs.FormatCRI || s.format == configs.FormatEvent
}

// isPlain reports whether each line is a record as it stands.
func (s Settings) isPlain() bool { return !s.Wrapped() && !s.joinsLines }

// CanSplit reports whether a stream that starts with head can be cut after any
// line feed, and each part be framed by itself.
func (s Settings) CanSplit(head []byte) bool {
	name, _ := EncodingOf(head, s.encoding)
	return s.isPlain() && name == charset.UTF8 && bytes.Contains(head, []byte("\n"))
}

// NewOrigin describes a stream that sources cover. The first one's settings apply.
func NewOrigin(stream, path string, sources ...configs.Source) *record.Origin {
	first := sources[0]
	o := &record.Origin{Stream: stream, Path: path, JSON: first.Format == configs.FormatJSON, MaxLineSize: int(first.MaxLineSize)}
	o.Format = first.Format
	o.Time = record.TimeSettings{Format: first.TimeFormat, Field: first.TimeField, Zone: first.TimeZone}
	for _, s := range sources {
		o.Sources = append(o.Sources, s.Name)
	}
	if first.Format == configs.FormatDocker || first.Format == configs.FormatCRI {
		o.Fields = kubernetesFields(path)
	}
	return o
}

// The kubelet's two layouts: pods/NAMESPACE_POD_UID/CONTAINER/N.log, and links
// to those as containers/POD_NAMESPACE_CONTAINER-ID.log.
var (
	podLog       = lazy.Regexp(`/pods/([^_/]+)_([^_/]+)_[^_/]+/([^/]+)/[^/]+$`)
	containerLog = lazy.Regexp(`^([^_]+)_([^_]+)_(.+)-[0-9a-f]{12,64}\.log`)
)

func kubernetesFields(path string) map[string]string {
	if m := podLog().FindStringSubmatch("/" + path); m != nil {
		return map[string]string{"namespace": m[1], "pod": m[2], "container": m[3]}
	}
	if m := containerLog().FindStringSubmatch(filepath.Base(path)); m != nil {
		return map[string]string{"namespace": m[2], "pod": m[1], "container": m[3]}
	}
	return nil
}
