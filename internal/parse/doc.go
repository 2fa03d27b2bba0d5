// Package parse finds the structure in a record's text: its JSON values, the
// fields of an access, logfmt or syslog line, its header, its escapes and its colour codes.
//
// Nothing that it decodes loses its place. A [View] maps each span back to the
// bytes that it came from, so that a match or a secret can be shown in the
// original line. Parsing never fails: what has no structure stays plain text.
package parse
