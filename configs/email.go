package configs

import (
	"net/mail"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

func (s *Sink) validateEmail(t table) {
	s.validateMailServer(t)
	t.need("from", s.From != "")
	t.need("to", len(s.To) > 0)
	if problem := addressProblem(s.From); problem != "" && s.From != "" {
		t.fail("from", "from: %q %s", s.From, problem)
	}
	for i, to := range s.To {
		if problem := addressProblem(to); problem != "" {
			t.failItem("to", i, "to: %q %s", to, problem)
		}
	}
}

// validateMailServer quotes no part of the URL, because any may be part of the password.
func (s *Sink) validateMailServer(t table) {
	const encodeHint = "in a user or a password, write / as %2F, ? as %3F, # as %23, % as %25 and a space as %20"
	u, err := url.Parse(s.URL)
	// An unencoded character in the login ends the URL's host part too early.
	hasMore := err == nil && (strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || u.Fragment != "")
	if hasMore || err != nil && strings.Contains(s.URL, "@") {
		t.fail("url", "url must be like smtp://USER:PASSWORD@HOST:PORT, with nothing after it; %s", encodeHint)
		return
	}
	s.Connection.validate(t, "smtp", "smtps")
	if err != nil {
		return
	}
	password, _ := u.User.Password()
	if u.User != nil && (u.User.Username() == "" || password == "") {
		t.fail("url", "url must have both a user and a password, or neither")
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	switch {
	case u.Port() == "":
	case err != nil, port == 0:
		t.fail("url", "url has a port that is not from 1 to 65535")
	case u.Scheme == "smtp" && port == 465:
		t.warn("url", "port 465 usually speaks TLS from the start, which is smtps://")
	case u.Scheme == "smtps" && (port == 25 || port == 587):
		t.warn("url", "port %d usually speaks STARTTLS, which is smtp://", port)
	}
}

// addressProblem says what is wrong with an email address, or returns "".
func addressProblem(text string) string {
	// This keeps each header's lines within the 998 bytes that SMTP allows.
	const maxSize = 254
	if len(text) > maxSize {
		return "is too long for an address"
	}
	if _, err := mail.ParseAddress(text); err == nil {
		return ""
	}
	if list, err := mail.ParseAddressList(text); err == nil && len(list) > 1 {
		return "is more than one address; give each a string of its own"
	}
	return `is not an address like "ops@example.com" or "Ops <ops@example.com>"`
}

func (s *Sink) validateDigest(t table) {
	chats := []string{FormatSlack, FormatMattermost, FormatDiscord, FormatTeams, FormatTelegram, FormatNtfy}
	if s.Digest > 0 && s.Type == TypeWebhook && !slices.Contains(chats, s.Format) {
		t.fail("digest", "digest is for email, and for the formats %s", strings.Join(chats, ", "))
	}
}
