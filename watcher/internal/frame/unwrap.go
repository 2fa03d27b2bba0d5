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
		f.join(&f.assemblers[0], lineAt(from, text, endsLine))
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
	if line.passTo == nil && f.isTooLongToHold(text) {
		text = f.startPassing(text)
	}
	if line.passTo != nil {
		part := lineAt(line.offset, text, endsLine && !line.partial)
		part.fields = line.passTo.streamFields
		part.stamp = line.stamp
		f.join(line.passTo, part)
	} else if endsLine {
		f.addWholeWrappedLine(text, line.offset)
	}
	if endsLine {
		*line = wrappedLine{stamps: line.stamps}
		f.lastWrapperEnd = to
	}
}

// isTooLongToHold allows for JSON, which can take six bytes for one.
func (f *Framer) isTooLongToHold(wrapped []byte) bool {
	return len(wrapped) > 6*f.settings.maxLineSize+2*MaxCarry
}

// addWholeWrappedLine takes a line that is not in the source's format as text.
func (f *Framer) addWholeWrappedLine(text []byte, offset int64) {
	if len(text) > 0 && !f.unwrap(text, offset) {
		f.join(&f.assemblers[0], lineAt(offset, text, true))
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
func (f *Framer) assemblerOf(stream []byte) *recordAssembler {
	a := &f.assemblers[0]
	if string(stream) == "stderr" {
		a = &f.assemblers[1]
	}
	if a.stream != string(stream) {
		a.stream = string(stream)
		a.streamFields = map[string]string{"stream": a.stream}
	}
	return a
}

func (f *Framer) joinOutput(stream, stamp, text []byte, offset int64, endsLine bool) {
	if last := len(text) - 1; endsLine && last >= 0 && text[last] == '\r' {
		text = text[:last] // A container with a terminal writes CRLF.
	}
	a := f.assemblerOf(stream)
	line := lineAt(offset, text, endsLine)
	line.fields = a.streamFields
	line.stamp = f.line.keepStamp(stamp)
	f.join(a, line)
}

func (f *Framer) unwrapDocker(line []byte, offset int64) bool {
	docker, ok := f.docker.read(line)
	if !ok {
		docker, ok = parseDocker(line)
	}
	if ok {
		text, endsLine := bytes.CutSuffix(docker.text, []byte{'\n'})
		f.joinOutput(docker.stream, docker.stamp, text, offset, endsLine)
	}
	return ok
}

func (f *Framer) unwrapCRI(line []byte, offset int64) bool {
	cri, ok := parseCRI(line)
	if ok {
		f.joinOutput(cri.stream, cri.stamp, cri.text, offset, !cri.partial)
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
