package frame

import (
	"bytes"
	"cmp"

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
	stamp []byte
}

// addLine takes a decoded line, or a part of one, that was at [from, to).
func (f *Framer) addLine(text []byte, from, to int64, endsLine bool) {
	if !f.settings.Wrapped() {
		f.join(&f.assemblers[0], lineAt(from, text, endsLine))
		return
	}
	line := &f.line
	if !line.open {
		*line = wrappedLine{open: true, offset: from}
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
		*line = wrappedLine{}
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
	var cri outputLine
	if f.settings.format == configs.FormatCRI && cri.parseCRI(text) {
		f.line.passTo = f.assemblerOf(cri.stream)
		f.line.partial = !cri.endsLine
		f.line.stamp = bytes.Clone(cri.stamp)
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

// An outputLine is what a container's runtime has wrapped.
type outputLine struct {
	text, stream, stamp []byte
	// endsLine is false for a part of a long line, other than its last.
	endsLine bool
}

// unwrap returns false if the line is not in the source's format.
func (f *Framer) unwrap(line []byte, offset int64) bool {
	var out outputLine
	var ok bool
	switch f.settings.format {
	case configs.FormatDocker:
		ok = f.docker.read(line, &out) || out.parseDocker(line)
	case configs.FormatCRI:
		ok = out.parseCRI(line)
	default:
		return f.unwrapEvent(line)
	}
	if ok {
		f.joinOutput(&out, offset)
	}
	return ok
}

// assemblerOf returns the assembler of a container's standard output or error.
func (f *Framer) assemblerOf(stream []byte) *recordAssembler {
	a := &f.assemblers[0]
	if string(stream) == "stderr" {
		a = &f.assemblers[1]
	}
	if !isSameStream(a.stream, stream) {
		a.stream = string(stream)
		a.streamFields = map[string]string{"stream": a.stream}
	}
	return a
}

// isSameStream compares with the usual names by constants, which takes no call.
func isSameStream(known string, stream []byte) bool {
	if string(stream) == "stdout" {
		return known == "stdout"
	}
	return known == string(stream)
}

func (f *Framer) joinOutput(out *outputLine, offset int64) {
	a := f.assemblerOf(out.stream)
	text := out.text
	if last := len(text) - 1; out.endsLine && last >= 0 && text[last] == '\r' {
		text = text[:last] // A container with a terminal writes CRLF.
	}
	if out.endsLine && !a.open && !f.settings.joinsLines { // The line is a record, and needs no assembler.
		r := f.out.addText(f.out.Origin, text, out.stamp, record.Whole)
		r.Offset = offset
		r.Fields = a.streamFields
		r.Key, r.Path = f.key, f.path
		return
	}
	line := lineAt(offset, text, out.endsLine)
	line.fields = a.streamFields
	line.stamp = out.stamp
	f.join(a, line)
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
			Stamp: []byte(cmp.Or(event["log_time"].Str, event["time"].Str)),
		}, record.Whole)
	}
	return true
}
