package sinktest

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// OutcomeOfSend sends one line in a format to a server that always gives one answer.
func OutcomeOfSend(t *testing.T, construct Constructor, format, line string, status int, body string) post.Outcome {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	defer server.Close()
	cfg := Webhook(server.URL)
	cfg.Format = format
	switch format {
	case "template":
		cfg.Template = `{"text": {{json .Line}}}`
	case "telegram":
		cfg.ChatID = "-42"
	case "ntfy":
		cfg.Topic = "alerts"
	case "pagerduty":
		cfg.RoutingKey = strings.Repeat("0", 32)
	}
	_, err := Open(t, construct, cfg).Send(t.Context(), Encode(Event(line)))
	if err == nil {
		return post.Delivered
	}
	failure, ok := errors.AsType[*sink.Failure](err)
	if !ok {
		t.Fatal(err)
	}
	return map[sink.FailureKind]post.Outcome{sink.Transient: post.RetryLater, sink.Misconfigured: post.SinkIsWrong, sink.Refused: post.EventIsWrong}[failure.Kind]
}

// A ReplyCase is an answer to a format, and what it means.
type ReplyCase struct {
	Format string
	Status int
	Body   string
	Want   post.Outcome
}

// CheckReplies makes one try for each case.
func CheckReplies(t *testing.T, construct Constructor, cases []ReplyCase) {
	t.Helper()
	for _, c := range cases {
		got := OutcomeOfSend(t, construct, c.Format, "a line", c.Status, c.Body)
		if got != c.Want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
