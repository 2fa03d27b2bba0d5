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
	open   bool
	offset int64
	text   []byte
	// passTo is set once the line is no longer held. Its rest goes to that lane.
	passTo *lane
	// partial says that the record goes on after the line.
	partial bool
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
	if !line.open {
		*line = openLine{open: true, offset: from}
	}
	if line.passTo == nil && (len(line.text) > 0 || !endsLine) {
		line.text = append(line.text, text...)
		text = line.text
	}
	// JSON can take six bytes for one.
	if line.passTo == nil && len(text) > 6*f.maxLine+2*maxCarry {
		text = f.startPassing(text)
	}
	switch {
	case line.passTo != nil:
		f.join(line.passTo, text, Record{Offset: line.offset, Fields: line.passTo.fields}, endsLine && !line.partial)
	case endsLine && len(text) > 0 && !f.unwrap(text, line.offset):
		f.join(&f.lanes[0], text, Record{Offset: line.offset}, true)
	}
	if endsLine {
		*line, f.emitted = openLine{}, to
	}
}

// startPassing stops holding the open line, and returns the text that is to go
// to its lane. Only CRI's wrapper can be taken off before the line is complete.
func (f *framer) startPassing(text []byte) []byte {
	f.line.text, f.line.passTo = nil, &f.lanes[0]
	if cri, ok := parseCRI(text); ok && f.format == configs.FormatCRI {
		f.line.passTo, f.line.partial = f.laneOf(cri.stream), cri.partial
		return cri.text
	}
	return text
}

// passHalfWrapper passes on a wrapped line whose writer has paused. Half of a
// wrapper is of no use, so that waits until it is overdue.
func (f *framer) passHalfWrapper(overdue bool) {
	line := &f.line
	if !line.open || line.passTo != nil {
		return
	}
	const criSpaces = 3
	isHalf := bytes.HasPrefix(line.text, []byte("{"))
	if f.format == configs.FormatCRI {
		isHalf = bytes.Count(line.text, []byte(" ")) < criSpaces
	} else if isHalf && gjson.ValidBytes(line.text) {
		f.addLine(nil, f.offset, f.offset, true) // Only the line end is missing.
		return
	}
	if overdue || !isHalf {
		f.addLine(f.startPassing(line.text), f.offset, f.offset, false)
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

// laneOf returns the lane of a container's standard output or error.
func (f *framer) laneOf(stream string) *lane {
	l := &f.lanes[0]
	if stream == "stderr" {
		l = &f.lanes[1]
	}
	if l.fields["stream"] != stream {
		l.fields = map[string]string{"stream": stream}
	}
	return l
}

func (f *framer) joinOutput(stream string, text []byte, offset int64, endsLine bool) {
	if endsLine {
		text = bytes.TrimSuffix(text, []byte{'\r'}) // of a container with a terminal
	}
	l := f.laneOf(stream)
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

// A criLine is "time stream tags text". The first tag is P for a part of a line,
// and F for its end.
type criLine struct {
	stream  string
	partial bool
	text    []byte
}

func parseCRI(line []byte) (criLine, bool) {
	_, rest, _ := bytes.Cut(line, []byte{' '})
	stream, rest, _ := bytes.Cut(rest, []byte{' '})
	tags, text, _ := bytes.Cut(rest, []byte{' '})
	tag, _, _ := bytes.Cut(tags, []byte{':'})
	for _, name := range []string{"stdout", "stderr"} {
		if string(stream) == name && (string(tag) == "P" || string(tag) == "F") {
			return criLine{stream: name, partial: tag[0] == 'P', text: text}, true
		}
	}
	return criLine{}, false
}

func (f *framer) unwrapCRI(line []byte, offset int64) bool {
	cri, ok := parseCRI(line)
	if ok {
		f.joinOutput(cri.stream, cri.text, offset, !cri.partial)
	}
	return ok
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
