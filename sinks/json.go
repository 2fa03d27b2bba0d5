package sinks

import (
	"maps"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"
)

const timeLayout = "2006-01-02T15:04:05.000Z"

// AppendJSON appends the event as one JSON object, with no line end. It gives
// the same object as encoding/json, several times faster, and escapes every
// character that a terminal could act on.
func (e *Event) AppendJSON(dst []byte) []byte {
	dst = appendString(append(dst, `{"id":`...), e.ID)
	dst = append(appendTime(append(dst, `,"time":"`...), e.Time), '"')
	dst = appendString(append(dst, `,"kind":`...), e.Kind)
	dst = appendString(append(dst, `,"host":`...), e.Host)
	dst = appendString(append(dst, `,"rule":`...), e.Rule)
	dst = appendString(append(dst, `,"severity":`...), e.Severity)
	dst = appendString(append(dst, `,"source":`...), e.Source)
	dst = appendString(append(dst, `,"path":`...), e.Path)
	dst = strconv.AppendInt(append(dst, `,"offset":`...), e.Offset, 10)
	dst = appendString(append(dst, `,"line":`...), e.Line)
	dst = append(dst, `,"matches":[`...)
	for i, m := range e.Matches {
		dst = appendString(append(comma(dst, i), `{"pattern":`...), m.Pattern)
		dst = strconv.AppendInt(append(dst, `,"start":`...), int64(m.Start), 10)
		dst = strconv.AppendInt(append(dst, `,"end":`...), int64(m.End), 10)
		if m.Field != "" {
			dst = appendString(append(dst, `,"field":`...), m.Field)
		}
		dst = append(dst, '}')
	}
	dst = append(dst, ']')
	if e.MoreMatches {
		dst = append(dst, `,"more_matches":true`...)
	}
	if e.Truncated {
		dst = append(dst, `,"truncated":true`...)
	}
	if e.Unfinished {
		dst = append(dst, `,"unfinished":true`...)
	}
	dst = appendObject(dst, `,"fields":{`, e.Fields)
	dst = appendObject(dst, `,"labels":{`, e.Labels)
	dst = appendObject(dst, `,"group":{`, e.Group)
	if e.Count != 0 {
		dst = strconv.AppendInt(append(dst, `,"count":`...), e.Count, 10)
	}
	dst = appendArray(dst, `,"before":[`, e.Before)
	dst = appendArray(dst, `,"after":[`, e.After)
	return append(dst, '}')
}

// MarshalJSON makes encoding/json write what AppendJSON does.
func (e *Event) MarshalJSON() ([]byte, error) { return e.AppendJSON(nil), nil }

// appendTime writes timeLayout. Package time is several times faster with RFC 3339.
func appendTime(dst []byte, t time.Time) []byte {
	dst = t.UTC().AppendFormat(dst, time.RFC3339)
	millis := t.Nanosecond() / int(time.Millisecond)
	return append(dst[:len(dst)-len("Z")], '.', byte('0'+millis/100), byte('0'+millis/10%10), byte('0'+millis%10), 'Z')
}

func comma(dst []byte, index int) []byte {
	if index > 0 {
		return append(dst, ',')
	}
	return dst
}

func appendObject(dst []byte, opening string, object map[string]string) []byte {
	if len(object) == 0 {
		return dst
	}
	dst = append(dst, opening...)
	for i, name := range slices.Sorted(maps.Keys(object)) {
		dst = appendString(append(appendString(comma(dst, i), name), ':'), object[name])
	}
	return append(dst, '}')
}

func appendArray(dst []byte, opening string, array []string) []byte {
	if len(array) == 0 {
		return dst
	}
	dst = append(dst, opening...)
	for i, s := range array {
		dst = appendString(comma(dst, i), s)
	}
	return append(dst, ']')
}

func appendString(dst []byte, s string) []byte {
	const hexDigits = "0123456789abcdef"
	dst = append(dst, '"')
	for {
		n := plainPrefix(s)
		if dst, s = append(dst, s[:n]...), s[n:]; s == "" {
			return append(dst, '"')
		}
		r, size := utf8.DecodeRuneInString(s)
		switch s = s[size:]; {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r == '\n':
			dst = append(dst, `\n`...)
		case r == '\t':
			dst = append(dst, `\t`...)
		case isControl(r):
			dst = append(dst, '\\', 'u', hexDigits[r>>12], hexDigits[r>>8&15], hexDigits[r>>4&15], hexDigits[r&15])
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
}

// plainPrefix returns the number of leading bytes that are printable ASCII,
// and neither a double quote nor a backslash.
func plainPrefix(s string) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	i := 0
	for ; len(s)-i >= 8; i += 8 {
		w := s[i : i+8]
		x := uint64(w[0]) | uint64(w[1])<<8 | uint64(w[2])<<16 | uint64(w[3])<<24 |
			uint64(w[4])<<32 | uint64(w[5])<<40 | uint64(w[6])<<48 | uint64(w[7])<<56
		// Each term sets a high bit if some byte is of one of the other kinds.
		if (x|(x+ones)|(x-ones*' ')|((x^ones*'"')-ones)|((x^ones*'\\')-ones))&highs != 0 {
			break
		}
	}
	for i < len(s) && s[i] >= ' ' && s[i] < 0x7F && s[i] != '"' && s[i] != '\\' {
		i++
	}
	return i
}
