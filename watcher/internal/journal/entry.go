package journal

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/logkarp/logkarp/watcher/internal/feed"
	"github.com/logkarp/logkarp/watcher/record"
)

// A journalCursor names one entry.
type journalCursor struct {
	text string
	// A sequence is a series of files whose entries are numbered in order.
	sequence string
	number   uint64
	boot     string
	// The two times are in microseconds.
	monotonic, realtime uint64
}

// parseCursor reads the parts of a cursor that are there.
func parseCursor(text string) journalCursor {
	c := journalCursor{text: text}
	for part := range strings.SplitSeq(text, ";") {
		name, value, _ := strings.Cut(part, "=")
		switch name {
		case "s":
			c.sequence = value
		case "b":
			c.boot = value
		case "i":
			c.number, _ = strconv.ParseUint(value, 16, 64)
		case "m":
			c.monotonic, _ = strconv.ParseUint(value, 16, 64)
		case "t":
			c.realtime, _ = strconv.ParseUint(value, 16, 64)
		}
	}
	return c
}

// seekArg makes journalctl start at a number, or at the next one that exists.
func seekArg(sequence string, number uint64) string {
	return fmt.Sprintf("--cursor=s=%s;i=%x", sequence, number)
}

// A journalEntry is a list of fields, in which a name may occur several times.
type journalEntry struct {
	cursor journalCursor
	fields []journalField
	size   int
}

type journalField struct {
	name, value string
	// cut says that value is only the start of one that was too large to hold.
	cut bool
}

// get returns the values of a name, with newlines between them.
func (e *journalEntry) get(name string) string {
	joined := ""
	for _, field := range e.fields {
		switch {
		case field.name != name:
		case joined == "":
			joined = field.value
		default:
			joined += "\n" + field.value
		}
	}
	return joined
}

// isFromLogkarp recognises what any logkarp has printed. An alert on that would print another.
func (e *journalEntry) isFromLogkarp() bool {
	unit := e.get("_SYSTEMD_UNIT")
	if e.get("_COMM") == "logkarp" || e.get("SYSLOG_IDENTIFIER") == "logkarp" ||
		unit == "logkarp.service" || strings.HasPrefix(unit, "logkarp@") {
		return true
	}
	invocation := os.Getenv("INVOCATION_ID")
	return invocation != "" && e.get("_SYSTEMD_INVOCATION_ID") == invocation && e.get("_PID") == strconv.Itoa(os.Getpid())
}

// record returns the entry's fields and header.
func (e *journalEntry) record() record.Record {
	fields := make(map[string]string, len(e.fields)+5)
	for _, field := range e.fields {
		if field.name == "MESSAGE" || strings.HasPrefix(field.name, "__") {
			continue
		}
		if earlier, repeated := fields[field.name]; repeated {
			field.value = earlier + "\n" + field.value
		}
		fields[field.name] = field.value
	}
	alias := func(name string, sources ...string) {
		for _, source := range sources {
			if fields[source] != "" {
				fields[name] = fields[source]
				return
			}
		}
	}
	alias("host", "_HOSTNAME")
	alias("unit", "UNIT", "_SYSTEMD_UNIT")
	alias("app", "SYSLOG_IDENTIFIER", "_COMM")
	alias("pid", "_PID")
	priority, err := strconv.ParseUint(fields["PRIORITY"], 10, 3)
	if err == nil {
		fields["severity"] = feed.SeverityName(int(priority))
	}

	var h feed.HeaderWriter
	h.Word("host", fields["host"])
	for _, field := range e.headerFields() {
		h.Literal(field.name + "=")
		h.Value(field.name, field.value)
		h.Literal(" ")
	}
	h.Tag(fields["app"], fields["pid"])
	return record.Record{Key: e.cursor.text, Host: fields["host"], Fields: fields, Stamp: []byte(e.stamp()), Header: h.Header()}
}

// stamp returns when the entry was sent or, failing that, when journald took it.
// Both are in microseconds since 1970.
func (e *journalEntry) stamp() string {
	sent := e.get("_SOURCE_REALTIME_TIMESTAMP")
	if sent != "" || e.cursor.realtime == 0 {
		return sent
	}
	return strconv.FormatUint(e.cursor.realtime, 10)
}

// headerFields returns the fields that are searched in front of the message.
// They are sorted, because the journal does not keep the sender's order.
func (e *journalEntry) headerFields() []journalField {
	var fields []journalField
	for _, field := range e.fields {
		if field.name != "MESSAGE" && isSearched(field.name) && !field.cut {
			fields = append(fields, field)
		}
	}
	slices.SortStableFunc(fields, func(a, b journalField) int { return cmp.Compare(a.name, b.name) })
	return fields
}

// isSearched is false for the fields that journald adds, and for the bookkeeping
// of logging libraries, whose numbers and ids would only cause false hits.
func isSearched(name string) bool {
	switch name {
	case "PRIORITY", "TID", "MESSAGE_ID", "INVOCATION_ID", "USER_INVOCATION_ID", "JOB_ID",
		"SYSLOG_IDENTIFIER", "SYSLOG_FACILITY", "SYSLOG_PID", "SYSLOG_TIMESTAMP", "SYSLOG_RAW",
		"CODE_FILE", "CODE_LINE", "CODE_FUNC",
		"CONTAINER_ID", "CONTAINER_ID_FULL", "CONTAINER_LOG_EPOCH", "CONTAINER_LOG_ORDINAL",
		"COREDUMP": // This one is an image of a process's memory.
		return false
	}
	for _, prefix := range []string{"_", "OBJECT_", "CONTAINER_PARTIAL_"} {
		if strings.HasPrefix(name, prefix) {
			return false
		}
	}
	return true
}
