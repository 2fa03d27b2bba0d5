package watcher

import (
	"bytes"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
)

// An openLine is a wrapped line of which only a part has been read.
type openLine struct {
	open    bool
	offset  int64
	text    []byte
	tooLong bool // it is being passed on as it is
}

// wrapped reports whether each line is an envelope around the real text.
func (f *framer) wrapped() bool {
	return f.format == configs.FormatDocker || f.format == configs.FormatCRI || f.format == configs.FormatEvent
}

// addLine takes a decoded line, or a part of one, that was at [from, to).
func (f *framer) addLine(text []byte, from, to int64, endsLine bool) {
	if !f.wrapped() {
		f.join(&f.lanes[0], text, Record{Offset: from}, endsLine)
		return
	}
	line := &f.line
	if line.open || !endsLine {
		if !line.open {
			*line = openLine{open: true, offset: from}
		}
		line.text = append(line.text, text...)
		text, from = line.text, line.offset
	}
	// JSON can take six bytes for one.
	line.tooLong = line.tooLong || len(text) > 6*f.maxLine+2*maxCarry
	if line.tooLong || endsLine && !f.unwrap(text, from) {
		f.join(&f.lanes[0], text, Record{Offset: from}, endsLine)
		line.text = line.text[:0]
	}
	if endsLine {
		*line, f.emitted = openLine{}, to
	}
}

// unwrap returns false if the line is not in the source's format.
func (f *framer) unwrap(line []byte, offset int64) bool {
	switch f.format {
	case configs.FormatDocker:
		return f.unwrapDocker(line, offset)
	case configs.FormatCRI:
		return f.unwrapCRI(line, offset)
	default:
		return f.unwrapEvent(line)
	}
}

func (f *framer) joinOutput(stream string, text []byte, offset int64, endsLine bool) {
	l := &f.lanes[0]
	if stream == "stderr" {
		l = &f.lanes[1]
	}
	if l.fields["stream"] != stream {
		l.fields = map[string]string{"stream": stream}
	}
	if endsLine {
		text = bytes.TrimSuffix(text, []byte{'\r'}) // of a container with a terminal
	}
	f.join(l, text, Record{Offset: offset, Fields: l.fields}, endsLine)
}

// unwrapDocker reads the json-file format. Only the last part of a long line
// ends in a newline.
func (f *framer) unwrapDocker(line []byte, offset int64) bool {
	if !gjson.ValidBytes(line) {
		return false
	}
	log := gjson.GetBytes(line, "log")
	if log.Type != gjson.String {
		return false
	}
	text, endsLine := strings.CutSuffix(log.Str, "\n")
	f.joinOutput(gjson.GetBytes(line, "stream").Str, []byte(text), offset, endsLine)
	return true
}

// unwrapCRI reads "time stream tags text", where the first tag is P for a part
// of a line, and F for its end.
func (f *framer) unwrapCRI(line []byte, offset int64) bool {
	_, rest, _ := bytes.Cut(line, []byte{' '})
	stream, rest, _ := bytes.Cut(rest, []byte{' '})
	tags, text, _ := bytes.Cut(rest, []byte{' '})
	tag, _, _ := bytes.Cut(tags, []byte{':'})
	for _, name := range []string{"stdout", "stderr"} {
		if string(stream) == name && (string(tag) == "P" || string(tag) == "F") {
			f.joinOutput(name, text, offset, tag[0] == 'F')
			return true
		}
	}
	return false
}

// unwrapEvent reads another daemon's event. Its line is the record, and its
// rule, kind and severity join its fields.
func (f *framer) unwrapEvent(line []byte) bool {
	if !gjson.ValidBytes(line) {
		return false
	}
	event := gjson.ParseBytes(line).Map()
	if event["id"].Str == "" || event["rule"].Str == "" || event["line"].Type != gjson.String {
		return false
	}
	fields := map[string]string{"kind": event["kind"].Str, "severity": event["severity"].Str}
	for _, object := range []string{"labels", "group", "fields"} {
		for name, value := range event[object].Map() {
			fields[name] = value.String()
		}
	}
	fields["rule"] = event["rule"].Str
	if f.isNew == nil || f.isNew(event["id"].Str) {
		f.add([]byte(event["line"].Str), Record{
			Key: event["id"].Str, Offset: event["offset"].Int(), Host: event["host"].Str, Path: event["path"].Str, Fields: fields,
		}, Whole)
	}
	return true
}

// The kubelet's two layouts: pods/NAMESPACE_POD_UID/CONTAINER/N.log, and links
// to those as containers/POD_NAMESPACE_CONTAINER-ID.log.
var (
	podLog       = regexp.MustCompile(`/pods/([^_/]+)_([^_/]+)_[^_/]+/([^/]+)/[^/]+$`)
	containerLog = regexp.MustCompile(`^([^_]+)_([^_]+)_(.+)-[0-9a-f]{12,64}\.log`)
)

func kubernetesFields(path string) map[string]string {
	if m := podLog.FindStringSubmatch("/" + path); m != nil {
		return map[string]string{"namespace": m[1], "pod": m[2], "container": m[3]}
	}
	if m := containerLog.FindStringSubmatch(filepath.Base(path)); m != nil {
		return map[string]string{"namespace": m[2], "pod": m[1], "container": m[3]}
	}
	return nil
}
