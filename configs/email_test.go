package configs

import (
	"strings"
	"testing"
	"time"
)

func TestAnEmailSinksMistakesAreNamedWithoutItsPassword(t *testing.T) {
	const server, address = "smtp://me:hunter,2@127.0.0.1", "a@example.com"
	for _, c := range []struct{ url, from, to, want string }{
		{server, "Lög <lk@localhost>", `"Lee, A" <a@example.com>`, ""},
		{"smtps://me@example.com:hunter@127.0.0.1:465/", address, address, ""},
		{"smtp://me:hunter/2@127.0.0.1", address, address, "write / as %2F"},
		{"smtp://me:12#hunter@127.0.0.1", address, address, "write / as %2F"},
		{"smtp://me@127.0.0.1", address, address, "both a user and a password"},
		{"smtp://127.0.0.1:70000", address, address, "port"},
		{"127.0.0.1:25", address, address, "starts with smtp://"},
		{server, "", address, `"from" is missing`},
		{server, "root", address, "is not an address"},
		{server, address, address + "\r\nBcc: b@example.com", "is not an address"},
		{server, address, address + ", b@example.com", "more than one address"},
	} {
		_, err := Load(Options{Sinks: []Sink{{Name: "mail", Type: TypeEmail, Connection: Connection{URL: c.url}, From: c.from, To: []string{c.to}}}})
		if (err == nil) != (c.want == "") || err != nil && (!strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter")) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestOnlyAChatsWebhookTakesADigest(t *testing.T) {
	for format, allowed := range map[string]bool{FormatSlack: true, FormatTeams: true, "": false, FormatJSON: false, FormatAlertmanager: false} {
		sink := Sink{Name: "hook", Type: TypeWebhook, Format: format, Digest: time.Minute, Connection: Connection{URL: "http://127.0.0.1:1"}}
		if _, err := Load(Options{Sinks: []Sink{sink}}); (err == nil) != allowed {
			t.Errorf("%q: got %v", format, err)
		}
	}
}
