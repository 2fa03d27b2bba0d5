package chat

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func units(text string) int { return len(utf16.Encode([]rune(text))) }

func standIns() map[string]sinktest.Service {
	return map[string]sinktest.Service{
		"slack": func(_ testenv.Request, body gjson.Result) (string, bool) {
			text, block := body.Get("text").Str, body.Get("blocks.0.text")
			return strings.NewReplacer("&lt;", "<", "&gt;", ">", "&amp;", "&").Replace(text),
				units(text) <= 3000 && !strings.ContainsAny(text, "<>") && body.Get("mrkdwn").Raw == "false" && !body.Get("link_names").Bool() &&
					block.Get("type").Str == "plain_text" && block.Get("text").Str == text
		},
		"discord": func(r testenv.Request, body gjson.Result) (string, bool) {
			text := body.Get("content").Str
			return strings.ReplaceAll(text, "\u200b", ""), units(text) <= 2000 && r.URL.Query().Get("wait") == "true" &&
				body.Get("allowed_mentions.parse").Raw == "[]" && strings.Count(text, "```") == 2 && strings.HasPrefix(text, "```\n") && strings.HasSuffix(text, "\n```")
		},
		"mattermost": func(_ testenv.Request, body gjson.Result) (string, bool) {
			text := body.Get("text").Str
			fenced := strings.Count(text, "```") == 2 && strings.HasPrefix(text, "```\n") && strings.HasSuffix(text, "\n```")
			return strings.ReplaceAll(text, "\u200b", ""), fenced && units(text)+strings.Count(text, "|") <= 4000 && !strings.Contains(text, "<!")
		},
		"teams": func(r testenv.Request, body gjson.Result) (string, bool) {
			text := ""
			ok := 2*units(r.Body) <= 28_000 && body.Get("type").Str == "message" &&
				body.Get("attachments.0.contentType").Str == "application/vnd.microsoft.card.adaptive"
			for _, block := range body.Get("attachments.0.content.body").Array() {
				text += block.Get("inlines.0.text").Str + "\n"
				ok = ok && block.Get("type").Str == "RichTextBlock"
			}
			return strings.ReplaceAll(text, "\u200b", ""), ok && !strings.Contains(text, "{{")
		},
		"telegram": func(_ testenv.Request, body gjson.Result) (string, bool) {
			text := body.Get("text").Str
			return text, units(text) <= 4096 && body.Get("chat_id").Str == "-42" && !body.Get("parse_mode").Exists() &&
				body.Get("entities").Raw == fmt.Sprintf(`[{"type":"pre","offset":0,"length":%d}]`, units(text))
		},
		"ntfy": func(r testenv.Request, body gjson.Result) (string, bool) {
			text, priority := body.Get("message").Str, body.Get("priority").Int()
			return text, len(text) <= 4096 && len(r.Body) <= 8192 && r.URL.Path == "/" && body.Get("topic").Str == "alerts" &&
				priority >= 1 && priority <= 5 && !body.Get("markdown").Bool()
		},
	}
}

func serve(t *testing.T, format string) sinktest.SendFunc {
	cfg := sinktest.Webhook(map[string]string{"ntfy": "/alerts", "telegram": "/bot1/sendMessage?chat_id=-42"}[format])
	cfg.Format = format
	_, send := sinktest.Serve(t, New, cfg, standIns()[format])
	return send
}

func TestEveryFormatShowsLogTextAsTextWithinItsLimits(t *testing.T) {
	for format := range standIns() {
		t.Run(format, func(t *testing.T) {
			send := serve(t, format)
			sinktest.CheckLogTextIsShownAsText(t, send)
			for _, filler := range sinktest.Fillers() {
				sinktest.MustShow(t, sinktest.SendHugeEvents(send, filler), "NEEDLE")
			}
		})
	}
}

func TestABurstBecomesOneDigestThatLeadsWithTheWorst(t *testing.T) {
	burst := slices.Repeat([]*event.Event{sinktest.Event("sshd[1]: Failed password")}, 5000)
	worst := sinktest.Event("the disk is full")
	worst.Rule = "disk"
	worst.Severity = "critical"
	worst.Matches = nil
	for format := range standIns() {
		send := serve(t, format)
		shown, count := send(append(burst, worst)...)
		sinktest.MustShow(t, shown, "5001 events\n1 × [critical] disk on web1\n5000 × [warning] ssh-guessing on web1", "the disk is full", "Failed password", " more")
		if count != 5001 {
			t.Errorf("%s took %d events", format, count)
		}
		shown, _ = send(sinktest.Event("first"), sinktest.Event("second"), sinktest.Event("third"))
		sinktest.MustShow(t, shown, "first", "second", "third")
	}
}

func TestATraceShowsItsErrorAndItsInnermostFrames(t *testing.T) {
	for format := range standIns() {
		send := serve(t, format)
		shown, _ := send(sinktest.Crash())
		sinktest.MustShow(t, shown, "▶ Traceback (most recent call last):\n│ 12:00 failed\n│ KeyError: 'id'\\x07\n│   at inner (b.py:2)\n")
		shown, _ = send(slices.Repeat([]*event.Event{sinktest.Crash()}, 8)...)
		sinktest.MustShow(t, shown, "│ KeyError: 'id'")
	}
}
