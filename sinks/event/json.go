package event

import (
	"bytes"
	"strconv"
	"time"

	"github.com/logkarp/logkarp/internal/plaintext"
)

// TimeLayout is how an event's time is written.
const TimeLayout = "2006-01-02T15:04:05.000Z"

// AppendJSON appends the event as one JSON object, with no line end. It gives
// the same object as encoding/json, several times faster, and escapes every
// character that a terminal could act on.
func (e *Event) AppendJSON(dst []byte) []byte {
	dst = plaintext.AppendJSONString(append(dst, `{"id":`...), e.ID)
	dst = append(appendTime(append(dst, `,"time":"`...), e.Time), '"')
	dst = plaintext.AppendJSONString(append(dst, `,"kind":`...), e.Kind)
	dst = plaintext.AppendJSONString(append(dst, `,"host":`...), e.Host)
	dst = plaintext.AppendJSONString(append(dst, `,"rule":`...), e.Rule)
	dst = plaintext.AppendJSONString(append(dst, `,"severity":`...), e.Severity)
	dst = plaintext.AppendJSONString(append(dst, `,"source":`...), e.Source)
	dst = plaintext.AppendJSONString(append(dst, `,"path":`...), e.Path)
	dst = strconv.AppendInt(append(dst, `,"offset":`...), e.Offset, 10)
	dst = plaintext.AppendJSONString(append(dst, `,"line":`...), e.Line)
	dst = append(dst, `,"matches":[`...)
	for i, m := range e.Matches {
		dst = plaintext.AppendJSONString(append(plaintext.AppendComma(dst, i), `{"pattern":`...), m.Pattern)
		dst = strconv.AppendInt(append(dst, `,"start":`...), int64(m.Start), 10)
		dst = strconv.AppendInt(append(dst, `,"end":`...), int64(m.End), 10)
		if m.Field != "" {
			dst = plaintext.AppendJSONString(append(dst, `,"field":`...), m.Field)
		}
		if m.List != "" {
			dst = plaintext.AppendJSONString(append(dst, `,"list":`...), m.List)
		}
		if m.Note != "" {
			dst = plaintext.AppendJSONString(append(dst, `,"note":`...), m.Note)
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
	dst = plaintext.AppendJSONObject(dst, `,"fields":{`, e.Fields)
	dst = plaintext.AppendJSONObject(dst, `,"labels":{`, e.Labels)
	dst = plaintext.AppendJSONObject(dst, `,"group":{`, e.Group)
	if e.Count != 0 {
		dst = strconv.AppendInt(append(dst, `,"count":`...), e.Count, 10)
	}
	dst = plaintext.AppendJSONArray(dst, `,"before":[`, e.Before)
	dst = plaintext.AppendJSONArray(dst, `,"after":[`, e.After)
	if !e.LogTime.IsZero() {
		dst = append(appendLogTime(append(dst, `,"log_time":"`...), e.LogTime), '"')
	}
	if p := e.PrecededBy; p != nil {
		dst = plaintext.AppendJSONString(append(dst, `,"preceded_by":{"rule":`...), p.Rule)
		dst = strconv.AppendInt(append(dst, `,"count":`...), p.Count, 10)
		dst = append(plaintext.AppendJSONString(append(dst, `,"line":`...), p.Line), '}')
	}
	if e.Muted {
		dst = append(dst, `,"muted":true`...)
	}
	return append(dst, '}')
}

// MarshalJSON makes encoding/json write what AppendJSON does.
func (e *Event) MarshalJSON() ([]byte, error) { return e.AppendJSON(nil), nil }

// appendTime writes TimeLayout.
func appendTime(dst []byte, t time.Time) []byte {
	millis := t.Nanosecond() / int(time.Millisecond)
	return append(appendSeconds(dst, t), '.', byte('0'+millis/100), byte('0'+millis/10%10), byte('0'+millis%10), 'Z')
}

// appendLogTime writes RFC 3339 in UTC, with as much of a fraction as the time has.
func appendLogTime(dst []byte, t time.Time) []byte {
	dst = appendSeconds(dst, t)
	if nanos := t.Nanosecond(); nanos > 0 {
		// The extra digit in front keeps the zeros after it, and gives way to the point.
		point := len(dst)
		dst = bytes.TrimRight(strconv.AppendInt(dst, int64(time.Second)+int64(nanos), 10), "0")
		dst[point] = '.'
	}
	return append(dst, 'Z')
}

// appendSeconds writes a time in UTC up to its seconds. It is quicker than package time.
func appendSeconds(dst []byte, t time.Time) []byte {
	t = t.UTC()
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	pair := func(n int) []byte { return append(dst, byte('0'+n/10%10), byte('0'+n%10)) }
	dst = pair(year / 100)
	dst = append(pair(year), '-')
	dst = append(pair(int(month)), '-')
	dst = append(pair(day), 'T')
	dst = append(pair(hour), ':')
	dst = append(pair(minute), ':')
	return pair(second)
}
