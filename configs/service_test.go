package configs

import (
	"fmt"
	"strings"
	"testing"
)

func TestASettingThatAServiceWouldTurnAwayIsNamedButNotQuoted(t *testing.T) {
	const (
		pagerDuty = "https://events.pagerduty.com/v2/enqueue"
		telegram  = "https://api.telegram.org/bot1:T0KEN/sendMessage"
	)
	goodKey := "routing_key = '" + strings.Repeat("R0", 16) + "'"
	for _, c := range []struct{ format, url, more, refusal, warning string }{
		{format: "ntfy", url: "https://ntfy.sh/T0KEN"},
		{format: "ntfy", url: "https://ntfy.sh/", more: "topic = 'T0KEN'"},
		{format: "ntfy", url: "https://example.com/ntfy/", more: "topic = 'T0KEN'"},
		{format: "ntfy", url: "https://ntfy.sh/T0KEN.a", refusal: "the topic at the end of the url must be"},
		{format: "ntfy", url: "https://ntfy.sh", more: "topic = 'T0KEN.a'", refusal: "topic must be"},
		{format: "ntfy", url: "https://ntfy.sh", more: "topic = '" + strings.Repeat("T0KEN", 13) + "'", refusal: "topic must be"},
		{format: "ntfy", url: "https://ntfy.sh/T0KEN", more: "topic = 'other'", refusal: "not both"},
		{format: "ntfy", url: "https://example.com/T0KEN", more: "topic = 'T0KEN'", refusal: "not both"},
		{format: "ntfy", url: "https://example.com/proxy", more: "topic = 'T0KEN'", warning: "not both"},

		{format: "pagerduty", url: pagerDuty, more: goodKey},
		{format: "pagerduty", url: pagerDuty, more: "routing_key = 'T0KEN'", refusal: "routing_key must be 32"},
		{format: "pagerduty", url: "https://example.com/", more: "routing_key = 'T0KEN'", warning: "routing_key must be 32"},
		{format: "pagerduty", url: "https://events.pagerduty.com/T0KEN", more: goodKey, warning: "/v2/enqueue"},

		{format: "telegram", url: telegram, more: "chat_id = -100123"},
		{format: "telegram", url: telegram + "?chat_id=@name"},
		{format: "telegram", url: telegram, more: "chat_id = 'T0KEN'", refusal: "chat_id must be"},
		{format: "telegram", url: telegram, more: "chat_id = '-100123_4'", warning: "chat_id must be"},
		{format: "telegram", url: "https://api.telegram.org/1:T0KEN/sendMessage", more: "chat_id = 1", refusal: "botTOKEN/sendMessage"},
		{format: "telegram", url: "https://api.telegram.org/bot1:T0KEN", more: "chat_id = 1", refusal: "botTOKEN/sendMessage"},

		{format: "json", url: "https://hooks.slack.com/services/T0KEN", warning: `format "slack"`},
		{format: "slack", url: "https://discord.com/api/webhooks/1/T0KEN/slack"},
		{format: "slack", url: "https://example.com/hooks/" + strings.Repeat("a", 26), warning: `format "mattermost"`},
		{format: "mattermost", url: "https://example.com/hooks/" + strings.Repeat("a", 26)},
	} {
		cfg, _, err := load(t, fmt.Sprintf("[[sink]]\nname = 'k'\ntype = 'webhook'\nformat = %q\nurl = %q\n%s", c.format, c.url, c.more))
		var refusal, warning string
		if err != nil {
			refusal = err.Error()
		} else if len(cfg.Warnings) > 0 {
			warning = fmt.Sprint(cfg.Warnings)
		}
		if !isAbout(refusal, c.refusal) || !isAbout(warning, c.warning) || strings.Contains(refusal+warning, "T0KEN") {
			t.Errorf("%+v\nrefusal: %s\nwarning: %s", c, refusal, warning)
		}
	}
}

// isAbout reports whether a message has a part, or is empty if the part is.
func isAbout(message, part string) bool {
	return strings.Contains(message, part) && (message == "") == (part == "")
}
