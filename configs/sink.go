package configs

import (
	"cmp"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

func sinkTypes() []string {
	return []string{TypeStdout, TypeFile, TypeWebhook, TypeNATS, TypeEmail, TypeCommand}
}

// webhookFormats lists the default, and then the services.
func webhookFormats() []string {
	return []string{FormatJSON, FormatSlack, FormatMattermost, FormatDiscord, FormatTeams, FormatTelegram, FormatNtfy, FormatPagerDuty, FormatAlertmanager}
}

// validate checks a sink, also against the earlier ones, and fills in its defaults.
func (s *Sink) validate(t table, earlier []Sink) {
	if s.Type == "" {
		t.fail("type", `"type" is missing: it is one of %s`, strings.Join(sinkTypes(), ", "))
		return
	}
	t.oneOf("type", &s.Type, sinkTypes()...)
	t.oneOf("when_full", &s.WhenFull, FullBlock, FullDropOldest)
	s.Timeout = cmp.Or(s.Timeout, DefaultTimeout)
	switch s.Type {
	case TypeStdout:
		// The implied sink, which is in no file, keeps an empty format.
		if s.Place.File != "" {
			t.oneOf("format", &s.Format, FormatJSON, FormatText, FormatRaw)
		}
	case TypeFile:
		t.oneOf("format", &s.Format, FormatJSON, FormatText, FormatRaw)
		t.need("path", s.Path != "")
		if i := slices.IndexFunc(earlier, func(e Sink) bool { return e.Path == s.Path }); i >= 0 && s.Path != "" {
			t.fail("path", "sink %q writes to %s already", earlier[i].Name, s.Path)
		}
	case TypeWebhook:
		s.validateWebhook(t)
	case TypeNATS:
		s.validateNATS(t, earlier)
	case TypeEmail:
		s.validateEmail(t)
	case TypeCommand:
		s.validateCommand(t)
	}
	s.validateDigest(t)
	s.validateFilters(t)
	s.WebURL = t.loader.cfg.Web.URL
}

func (s *Sink) validateNATS(t table, earlier []Sink) {
	s.Connection.validate(t, natsSchemes()...)
	t.need("subject", s.Subject != "")
	if strings.ContainsAny(s.Subject, "*> \t") {
		t.fail("subject", "subject %q must not hold a space or a wildcard", s.Subject)
	} else if s.Subject != "" && slices.Contains(strings.Split(s.Subject, "."), "") {
		t.warn("subject", "subject %q has a dot with nothing before or after it, which a stream may not take", s.Subject)
	}
	first := slices.IndexFunc(earlier, func(e Sink) bool { return e.Type == TypeNATS })
	s.SubjectInID = first >= 0 && earlier[first].Subject != s.Subject
}

func (s *Sink) validateWebhook(t table) {
	s.Connection.validate(t, "https", "http")
	if s.Template != "" && s.Format != "" && s.Format != FormatJSON && s.Format != "template" {
		t.fail("template", "give either format or template, not both")
	}
	if s.Template == "" {
		t.oneOf("format", &s.Format, webhookFormats()...)
	}
	for name, value := range s.Headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			t.fail("headers", "header %q has a character that HTTP does not allow", name)
		}
	}
	if s.Secret != "" {
		if _, err := s.SigningKey(); err != nil {
			t.fail("secret", `secret must be "whsec_" and a key in base64; make one with: echo whsec_$(openssl rand -base64 32)`)
		}
	}
	u, err := url.Parse(s.URL)
	if err == nil && u.Host != "" {
		s.checkService(t, u)
	}
	s.validateServiceKeys(t)
}

// validateServiceKeys checks the keys that one format needs, and no other takes.
func (s *Sink) validateServiceKeys(t table) {
	for _, setting := range []struct{ key, value, format string }{
		{"chat_id", s.ChatID, FormatTelegram}, {"topic", s.Topic, FormatNtfy}, {"routing_key", s.RoutingKey, FormatPagerDuty},
	} {
		if s.Format == setting.format {
			t.need(setting.key, setting.value != "" || t.refused["url"])
		} else if setting.value != "" {
			t.fail(setting.key, "key %q is for format %s", setting.key, setting.format)
		}
	}
}

// SigningKey returns the key that Secret spells.
func (s *Sink) SigningKey() ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.TrimPrefix(s.Secret, "whsec_"))
}
