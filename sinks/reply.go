package sinks

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	maxReply = 64 << 10 // read of an answer
	maxQuote = 500      // shown of it

	// maxRetryAfter keeps one odd answer from silencing a sink for good.
	maxRetryAfter = time.Hour
)

// A reply is a receiver's answer to one request.
type reply struct {
	status  int
	header  http.Header
	body    []byte
	request []byte // the body that was sent
}

// An outcome is what a reply means for the events of its request.
type outcome int

const (
	undecided outcome = iota // the status has to decide
	delivered
	retryLater
	sinkIsWrong
	eventIsWrong
)

// A replyReader knows where one service's status misleads, as with a 400 for a
// wrong chat or a 200 for a failure. For any other reply it is undecided.
type replyReader func(reply) outcome

// classify turns a reply into nil or a Failure with the given message.
func classify(r reply, readers []replyReader, message string) error {
	switch r.outcome(readers) {
	case delivered:
		return nil
	case retryLater:
		return &Failure{Kind: Transient, RetryAfter: retryAfter(r.header, r.body), Message: message}
	case eventIsWrong:
		return &Failure{Kind: Refused, Message: message}
	}
	if r.status >= 300 && r.status < 400 {
		message += " (redirects are not followed: put the final URL in the config)"
	}
	return &Failure{Kind: Misconfigured, Message: message}
}

func (r reply) outcome(readers []replyReader) outcome {
	for _, read := range readers {
		result := read(r)
		if result != undecided {
			return result
		}
	}
	return outcomeOfStatus(r.status)
}

func outcomeOfStatus(status int) outcome {
	switch {
	case status >= 200 && status < 300:
		return delivered
	case status == http.StatusRequestTimeout || status == http.StatusTooManyRequests || status >= 500:
		return retryLater
	case status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge || status == http.StatusUnprocessableEntity:
		return eventIsWrong
	default:
		return sinkIsWrong
	}
}

func (r reply) looksDelivered() bool { return outcomeOfStatus(r.status) == delivered }

func (r reply) isBadRequest() bool { return r.status == http.StatusBadRequest }

// says reports whether the reply has one of some phrases, in any case. A phrase
// that the request has too does not count, since a reply may quote log text.
func (r reply) says(phrases ...string) bool {
	answer := strings.ToLower(string(r.body))
	for _, phrase := range phrases {
		phrase = strings.ToLower(phrase)
		if strings.Contains(answer, phrase) && !bytes.Contains(bytes.ToLower(r.request), []byte(phrase)) {
			return true
		}
	}
	return false
}

// readWebServerReply knows the 400s with which a web server or a proxy turns a
// request away before anything has looked at its body.
func readWebServerReply(r reply) outcome {
	if r.isBadRequest() && r.says(
		"HTTP request to an HTTPS server",           // Go
		"plain HTTP request was sent to HTTPS port", // nginx
		"No required SSL certificate was sent",      // nginx
		"The SSL certificate error",                 // nginx
		"Request Header Or Cookie Too Large",        // nginx
		"plain HTTP to an SSL-enabled server port",  // Apache
		"Bad Request - Invalid Hostname",            // IIS
	) {
		return sinkIsWrong
	}
	return undecided
}

// readWebPage knows that no chat or pager answers a message with a web page. A
// 200 with one is a front page or a login form, and nobody has been told.
func readWebPage(r reply) outcome {
	text := bytes.ToLower(bytes.TrimSpace(r.body))
	isPage := bytes.HasPrefix(text, []byte("<!doctype html")) || bytes.HasPrefix(text, []byte("<html"))
	if r.looksDelivered() && isPage {
		return sinkIsWrong
	}
	return undecided
}

// retryAfter returns the wait that the header or the body asks for.
func retryAfter(header http.Header, body []byte) time.Duration {
	var asked struct {
		Discord  float64 `json:"retry_after"`
		Telegram struct {
			Seconds float64 `json:"retry_after"`
		} `json:"parameters"`
	}
	_ = json.Unmarshal(body, &asked) // most bodies ask for nothing
	seconds, found := retryAfterSeconds(header.Get("Retry-After"))
	if !found {
		// The header comes first, because old versions of Discord's API count
		// this field in milliseconds.
		seconds = asked.Discord
	}
	seconds = max(0, seconds, asked.Telegram.Seconds)
	return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
}

// retryAfterSeconds reads a Retry-After header, which is a number or a date.
func retryAfterSeconds(value string) (seconds float64, found bool) {
	seconds, err := strconv.ParseFloat(value, 64)
	if err == nil && seconds >= 0 {
		return seconds, true
	}
	date, err := http.ParseTime(value)
	if err != nil {
		return 0, false
	}
	return time.Until(date).Seconds(), true
}
