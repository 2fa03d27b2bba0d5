package sinks

import (
	"encoding/json"
	"net/http"
	"strconv"
	"time"
)

const (
	maxReply = 64 << 10 // read of an answer
	maxQuote = 500      // shown of it

	// maxRetryAfter keeps one odd answer from silencing a sink for good.
	maxRetryAfter = time.Hour
)

// classify turns an answer into nil or a Failure.
func classify(response *http.Response, body []byte, message string) error {
	switch status := response.StatusCode; {
	case status >= 200 && status < 300:
		return nil
	case status == http.StatusRequestTimeout || status == http.StatusTooManyRequests || status >= 500:
		return &Failure{Kind: Transient, RetryAfter: retryAfter(response.Header, body), Message: message}
	case status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge || status == http.StatusUnprocessableEntity:
		return &Failure{Kind: Refused, Message: message}
	case status < 400:
		return &Failure{Kind: Misconfigured, Message: message + " (redirects are not followed: put the final URL in the config)"}
	default:
		return &Failure{Kind: Misconfigured, Message: message}
	}
}

// retryAfter returns the longest wait that the header or the body asks for.
func retryAfter(header http.Header, body []byte) time.Duration {
	var asked struct {
		Discord  float64 `json:"retry_after"`
		Telegram struct {
			Seconds float64 `json:"retry_after"`
		} `json:"parameters"`
	}
	_ = json.Unmarshal(body, &asked) // most bodies ask for nothing
	seconds := max(0, asked.Discord, asked.Telegram.Seconds)
	if n, err := strconv.ParseFloat(header.Get("Retry-After"), 64); err == nil && n > seconds {
		seconds = n
	} else if at, err := http.ParseTime(header.Get("Retry-After")); err == nil {
		seconds = max(seconds, time.Until(at).Seconds())
	}
	return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
}
