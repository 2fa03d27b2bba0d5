package post

import (
	"net/http"
	"testing"
	"time"
)

func TestEveryWayToAskForAWaitIsObeyed(t *testing.T) {
	for _, c := range []struct {
		header, body string
		want         time.Duration
	}{
		{"7", "", 7 * time.Second},
		{"", `{"retry_after": 1.5}`, 1500 * time.Millisecond},
		{"1", `{"parameters": {"retry_after": 9}}`, 9 * time.Second},
		{time.Now().AddDate(1, 0, 0).UTC().Format(http.TimeFormat), "", maxRetryAfter},
		{"NaN", "<html>", 0},
		{"-5", "", 0},
	} {
		if got := retryAfter(http.Header{"Retry-After": {c.header}}, []byte(c.body)); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestTheHeaderCountsBeforeABodyThatMayBeInMilliseconds(t *testing.T) {
	wait := retryAfter(http.Header{"Retry-After": {"2"}}, []byte(`{"retry_after": 1850}`))
	if wait != 2*time.Second {
		t.Errorf("the wait is %v", wait)
	}
}
