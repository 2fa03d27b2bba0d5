package syslog

import (
	"bytes"
	"net/netip"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/watcher/record"
)

var (
	// bsdTime matches the timestamp and what ends it. Cisco and Huawei add a year,
	// some devices do not pad the day, and Go and rsyslog send RFC 3339.
	bsdTime = lazy.Regexp(`^ ?(?:(?i:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) [ 0-3]?\d (?:20\d\d )?` +
		clockTime + `|` + isoTime + `):? `)
	// bsdTag matches "app: " and "app[pid]: ". A program's name may be a path,
	// or stand in brackets as systemd's "(sd-pam)" does.
	bsdTag    = lazy.Regexp(`^ *([\pL\d_/.%(@-][^\s:\[{}"'=<>]{0,127})(?:\[([^\]\s]{0,128})\])?: ?`)
	hostName  = lazy.Regexp(`^[\w.-]*[A-Za-z][\w.-]*$`)
	plainWord = lazy.Regexp(`^[A-Z][A-Za-z]*$`)
)

// parseRFC3164 takes a timestamp, a host and a tag off the text. Senders leave
// out the host, the tag or both, so a word counts as one only if it can be one.
func (m *message) parseRFC3164() {
	stamp := bsdTime().Find(m.text)
	if stamp == nil {
		return
	}
	m.stamp = string(bytes.Trim(stamp, ": "))
	text := m.text[len(stamp):]
	var header record.Header
	end := 0
	host := leadingHost(text)
	if host != nil {
		header.Fields = append(header.Fields, record.HeaderField{Name: "host", End: len(host)})
		end = len(host) + 1
	}
	tag := leadingTag(text[end:])
	if tag != nil {
		header.Fields = append(header.Fields, record.HeaderField{Name: "app", Start: end + tag[2], End: end + tag[3]})
		if tag[5] > tag[4] {
			header.Fields = append(header.Fields, record.HeaderField{Name: "pid", Start: end + tag[4], End: end + tag[5]})
		}
		end += tag[1]
	}
	m.text = text[end:]
	if end > 0 {
		header.Text = string(text[:end])
		m.header = &header
	}
	for _, field := range header.Fields {
		m.fields[field.Name] = header.Text[field.Start:field.End]
	}
}

// leadingHost returns the first word if it is a host, and otherwise nil.
func leadingHost(text []byte) []byte {
	const maxHost = 255
	word, rest, found := bytes.Cut(text, []byte{' '})
	if !found || len(word) > maxHost {
		return nil
	}
	if plainWord().Match(word) && leadingTag(rest) == nil && !bytes.HasPrefix(rest, []byte{'{'}) {
		return nil // It is more likely to begin a sentence, such as "Failed password".
	}
	if hostName().Match(word) {
		return word
	}
	if _, err := netip.ParseAddr(string(word)); err == nil {
		return word
	}
	return nil
}

// leadingTag returns the indexes of bsdTag's groups, or nil if there is no tag.
func leadingTag(text []byte) []int {
	tag := bsdTag().FindSubmatchIndex(text)
	if tag == nil {
		return nil
	}
	end := tag[1]
	hasPID := tag[4] >= 0
	if hasPID || end == len(text) || text[end-1] == ' ' {
		return tag
	}
	// The colon may be part of a URL, a path, a time or an address.
	if bytes.IndexByte([]byte(`/\:0123456789`), text[end]) >= 0 {
		return nil
	}
	return tag
}
