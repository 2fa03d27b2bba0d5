package configs

import (
	"cmp"
	"net/url"
	"path"
	"regexp"
	"strings"
)

// These checks name settings that a chat or a pager would turn away. A setting
// that cannot work is an error. It is a warning if the URL may lead to a proxy
// or to a compatible service with other rules. No message quotes a value,
// because topics, keys and paths are secrets.

// checkService checks a webhook's settings against the service of its format. It
// also takes a topic or a chat from the URL, where both services document them.
func (s *Sink) checkService(t table, u *url.URL) {
	switch s.Format {
	case FormatNtfy:
		if s.Topic == "" {
			s.takeTopicFromURL(t, *u)
		} else {
			s.checkTopic(t, u)
		}
	case FormatPagerDuty:
		s.checkPagerDuty(t, u)
	case FormatTelegram:
		s.ChatID = cmp.Or(s.ChatID, u.Query().Get("chat_id"))
		s.checkTelegram(t, u)
	}
	if strings.HasSuffix(u.Path, "...") || strings.HasSuffix(u.Path, "…") {
		t.warn("url", "the url ends in dots, as in an example: put in your own")
	}
	expected := formatOfURL(u)
	if s.Template == "" && expected != "" && expected != s.Format {
		t.warn("format", "the url looks like one for format %q, but the format is %q", expected, s.Format)
	}
}

// failOrWarn reports an error if the mistake is certain, and otherwise a warning.
func (t table) failOrWarn(certain bool, key, message string) {
	if certain {
		t.fail(key, "%s", message)
	} else {
		t.warn(key, "%s", message)
	}
}

const topicRule = "must be 1 to 64 of the characters A-Z, a-z, 0-9, - and _"

func isTopic(topic string) bool {
	return regexp.MustCompile(`^[-_A-Za-z0-9]{1,64}$`).MatchString(topic)
}

// takeTopicFromURL leaves the server's URL, which is where ntfy takes JSON.
func (s *Sink) takeTopicFromURL(t table, u url.URL) {
	server, topic := path.Split(strings.TrimSuffix(u.Path, "/"))
	if topic == "" {
		return
	}
	if !isTopic(topic) {
		t.fail("url", "the topic at the end of the url %s", topicRule)
	}
	u.Path = server
	u.RawPath = ""
	s.URL = u.String()
	s.Topic = topic
}

func (s *Sink) checkTopic(t table, u *url.URL) {
	if !isTopic(s.Topic) {
		t.fail("topic", "topic %s", topicRule)
	}
	if strings.Trim(u.Path, "/") == "" {
		return
	}
	// A proxy may serve ntfy under a path, unless ntfy has the host to itself.
	host := strings.ToLower(u.Hostname())
	last := path.Base(u.Path)
	certain := host == "ntfy.sh" || last != "ntfy" && (last == s.Topic || strings.HasPrefix(host, "ntfy."))
	if certain || last != "ntfy" {
		t.failOrWarn(certain, "topic", "the url has a path, which ntfy takes for a topic: give the topic's url, or the server's url and topic, but not both")
	}
}

func (s *Sink) checkPagerDuty(t table, u *url.URL) {
	official := isUnder(u, "pagerduty.com")
	if s.RoutingKey != "" && !regexp.MustCompile(`^[A-Za-z0-9]{32}$`).MatchString(s.RoutingKey) {
		// Only the length is sure to be refused.
		t.failOrWarn(official && len(strings.TrimSpace(s.RoutingKey)) != 32, "routing_key",
			"routing_key must be 32 letters and digits: use the integration key of an Events API v2 integration, not an API key")
	}
	if official && path.Clean(u.Path) != "/v2/enqueue" {
		t.warn("url", "PagerDuty takes events at /v2/enqueue, and the url has another path")
	}
}

func (s *Sink) checkTelegram(t table, u *url.URL) {
	official := isUnder(u, "api.telegram.org")
	if s.ChatID != "" && !regexp.MustCompile(`^(-?\d+|@\w+)$`).MatchString(s.ChatID) {
		// Telegram may read a number and pass over what follows it.
		hopeless := !regexp.MustCompile(`^(-?\d|@)`).MatchString(s.ChatID)
		t.failOrWarn(official && hopeless, "chat_id", "chat_id must be a number such as -1001234567890, or a channel's name with its @")
	}
	if official && !regexp.MustCompile(`(?i)^/+bot.+/sendMessage/?$`).MatchString(u.Path) {
		t.fail("url", "the url must be https://api.telegram.org/botTOKEN/sendMessage, with the bot's token for TOKEN")
	}
}

// formatOfURL returns the format that a well-known URL takes, or "".
func formatOfURL(u *url.URL) string {
	switch {
	case isUnder(u, "hooks.slack.com") && strings.HasPrefix(u.Path, "/services/"):
		return FormatSlack
	case isUnder(u, "discord.com") || isUnder(u, "discordapp.com"):
		if path.Base(u.Path) == "slack" {
			return FormatSlack
		}
		return FormatDiscord
	case isUnder(u, "webhook.office.com"):
		return FormatTeams
	case isUnder(u, "api.telegram.org"):
		return FormatTelegram
	case isUnder(u, "pagerduty.com"):
		return FormatPagerDuty
	case isUnder(u, "ntfy.sh"):
		return FormatNtfy
	case regexp.MustCompile(`/hooks/[a-z0-9]{26}$`).MatchString(u.Path):
		return FormatMattermost
	}
	return ""
}

// isUnder reports whether a URL's host is a domain, or is in it.
func isUnder(u *url.URL, domain string) bool {
	return strings.HasSuffix("."+strings.ToLower(u.Hostname()), "."+domain)
}
