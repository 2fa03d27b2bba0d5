package frame

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/record"
)

// A wrappedLine is one of which only a part has been read.
type wrappedLine struct {
	open   bool
	offset int64
	text   []byte
	// passTo is set once the line is no longer held. Its rest goes to that assembler.
	passTo *recordAssembler
	// partial says that the record goes on after the line.
	partial bool
	// stamp is that of the wrapper, once that has been taken off.
	stamp string

	// stamps outlasts the line, and is nil until it is needed.
	stamps *strings.Builder
}

// keepStamp copies a stamp into a buffer that it shares with those of the lines
// around it, which saves an allocation for each.
func (l *wrappedLine) keepStamp(stamp []byte) string {
	const bufferSize = 2048
	if l.stamps == nil || l.stamps.Len()+len(stamp) > l.stamps.Cap() {
		l.stamps = new(strings.Builder)
		l.stamps.Grow(bufferSize)
	}
	start := l.stamps.Len()
	l.stamps.Write(stamp)
	return l.stamps.String()[start:]
}

// addLine takes a decoded line, or a part of one, that was at [from, to).
func (f *Framer) addLine(text []byte, from, to int64, endsLine bool) {
	if !f.settings.Wrapped() {
		f.join(&f.assemblers[0], text, record.Record{Offset: from}, endsLine)
		return
	}
	line := &f.line
	if !line.open {
		*line = wrappedLine{open: true, offset: from, stamps: line.stamps}
	}
	if line.passTo == nil && (len(line.text) > 0 || !endsLine) {
		line.text = append(line.text, text...)
		text = line.text
	}
	// JSON can take six bytes for one.
	if line.passTo == nil && len(text) > 6*f.settings.maxLineSize+2*MaxCarry {
		text = f.startPassing(text)
	}
	switch {
	case line.passTo != nil:
		r := record.Record{Offset: line.offset, Fields: line.passTo.fields, Stamp: line.stamp}
		f.join(line.passTo, text, r, endsLine && !line.partial)
	case endsLine && len(text) > 0 && !f.unwrap(text, line.offset):
		f.join(&f.assemblers[0], text, record.Record{Offset: line.offset}, true)
	}
	if endsLine {
		*line = wrappedLine{stamps: line.stamps}
		f.lastWrapperEnd = to
	}
}

// startPassing stops holding the open line, and returns the text that is to go
// to its assembler. Only CRI's wrapper can be taken off before the line is complete.
func (f *Framer) startPassing(text []byte) []byte {
	f.line.text = nil
	f.line.passTo = &f.assemblers[0]
	if cri, ok := parseCRI(text); ok && f.settings.format == configs.FormatCRI {
		f.line.passTo = f.assemblerOf(cri.stream)
		f.line.partial = cri.partial
		f.line.stamp = f.line.keepStamp(cri.stamp)
		return cri.text
	}
	return text
}

// passHalfWrapper passes on a wrapped line whose writer has paused. Half of a
// wrapper is of no use, so that waits until it is overdue.
func (f *Framer) passHalfWrapper(overdue bool) {
	line := &f.line
	if !line.open || line.passTo != nil {
		return
	}
	const criSpaces = 3
	isHalf := bytes.HasPrefix(line.text, []byte("{"))
	if f.settings.format == configs.FormatCRI {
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
func (f *Framer) unwrap(line []byte, offset int64) bool {
	switch f.settings.format {
	case configs.FormatDocker:
		return f.unwrapDocker(line, offset)
	case configs.FormatCRI:
		return f.unwrapCRI(line, offset)
	default:
		return f.unwrapEvent(line)
	}
}

// assemblerOf returns the assembler of a container's standard output or error.
func (f *Framer) assemblerOf(stream string) *recordAssembler {
	a := &f.assemblers[0]
	if stream == "stderr" {
		a = &f.assemblers[1]
	}
	if a.fields["stream"] != stream {
		a.fields = map[string]string{"stream": stream}
	}
	return a
}

func (f *Framer) joinOutput(stream, stamp string, text []byte, offset int64, endsLine bool) {
	if endsLine {
		text = bytes.TrimSuffix(text, []byte{'\r'}) // A container with a terminal writes CRLF.
	}
	a := f.assemblerOf(stream)
	f.join(a, text, record.Record{Offset: offset, Fields: a.fields, Stamp: stamp}, endsLine)
}

// unwrapDocker reads the json-file format. Only the last part of a long line
// ends in a newline.
func (f *Framer) unwrapDocker(line []byte, offset int64) bool {
	if !gjson.ValidBytes(line) {
		return false
	}
	var log gjson.Result
	var stream, stamp string
	gjson.ParseBytes(line).ForEach(func(key, value gjson.Result) bool {
		switch key.Str {
		case "log":
			log = value
		case "stream":
			stream = value.Str
		case "time":
			stamp = value.Str
		}
		return true
	})
	if log.Type != gjson.String {
		return false
	}
	text, endsLine := strings.CutSuffix(log.Str, "\n")
	f.joinOutput(stream, stamp, []byte(text), offset, endsLine)
	return true
}

// A criLine is "time stream tags text". The first tag is P for a part of a line,
// and F for its end.
type criLine struct {
	stamp   []byte
	stream  string
	partial bool
	text    []byte
}

func parseCRI(line []byte) (criLine, bool) {
	stamp, rest, _ := bytes.Cut(line, []byte{' '})
	stream, rest, _ := bytes.Cut(rest, []byte{' '})
	tags, text, _ := bytes.Cut(rest, []byte{' '})
	tag, _, _ := bytes.Cut(tags, []byte{':'})
	for _, name := range []string{"stdout", "stderr"} {
		if string(stream) == name && (string(tag) == "P" || string(tag) == "F") {
			return criLine{stamp: stamp, stream: name, partial: tag[0] == 'P', text: text}, true
		}
	}
	return criLine{}, false
}

func (f *Framer) unwrapCRI(line []byte, offset int64) bool {
	cri, ok := parseCRI(line)
	if ok {
		f.joinOutput(cri.stream, f.line.keepStamp(cri.stamp), cri.text, offset, !cri.partial)
	}
	return ok
}

// unwrapEvent reads another daemon's event. Its line is the record, and its
// rule, kind and severity join its fields.
func (f *Framer) unwrapEvent(line []byte) bool {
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
	if f.isNewEvent == nil || f.isNewEvent(event["id"].Str) {
		f.out.Add([]byte(event["line"].Str), record.Record{
			Key: event["id"].Str, Offset: event["offset"].Int(), Host: event["host"].Str, Path: event["path"].Str, Fields: fields,
			Stamp: cmp.Or(event["log_time"].Str, event["time"].Str),
		}, record.Whole)
	}
	return true
}
