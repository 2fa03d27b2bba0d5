package post

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/sinks/internal/sink"
)

const (
	// maxReply is how much of an answer is read.
	maxReply = 64 << 10
	// maxQuote is how much of an answer is shown.
	maxQuote = 500
	// maxRetryAfter keeps one odd answer from silencing a sink for good.
	maxRetryAfter = time.Hour
)

// A Reply is a receiver's answer to one request.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
	// Request is the body that was sent.
	Request []byte
}

// An Outcome is what a reply means for the events of its request.
type Outcome int

// The outcomes of a request.
const (
	Undecided Outcome = iota // The status has to decide.
	Delivered
	RetryLater
	SinkIsWrong
	EventIsWrong
)

// A Reader knows where one service's status misleads, as with a 400 for a wrong
// chat or a 200 for a failure. For any other reply it returns Undecided.
type Reader func(Reply) Outcome

// classify turns a reply into nil or a Failure with the given message.
func classify(r Reply, readers []Reader, message string) error {
	switch r.outcome(readers) {
	case Delivered:
		return nil
	case RetryLater:
		return &sink.Failure{Kind: sink.Transient, RetryAfter: retryAfter(r.Header, r.Body), Message: message}
	case EventIsWrong:
		return &sink.Failure{Kind: sink.Refused, Message: message}
	}
	if r.Status >= 300 && r.Status < 400 {
		message += " (redirects are not followed: put the final URL in the config)"
	}
	return &sink.Failure{Kind: sink.Misconfigured, Message: message}
}

func (r Reply) outcome(readers []Reader) Outcome {
	for _, read := range readers {
		result := read(r)
		if result != Undecided {
			return result
		}
	}
	return OutcomeOfStatus(r.Status)
}

// OutcomeOfStatus returns what a status means where no [Reader] knows better.
func OutcomeOfStatus(status int) Outcome {
	switch {
	case status >= 200 && status < 300:
		return Delivered
	case status == http.StatusRequestTimeout || status == http.StatusTooManyRequests || status >= 500:
		return RetryLater
	case status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge || status == http.StatusUnprocessableEntity:
		return EventIsWrong
	default:
		return SinkIsWrong
	}
}

// LooksDelivered reports whether the status is a success.
func (r Reply) LooksDelivered() bool { return OutcomeOfStatus(r.Status) == Delivered }

// IsBadRequest reports whether the status is 400.
func (r Reply) IsBadRequest() bool { return r.Status == http.StatusBadRequest }

// Says reports whether the reply has one of some phrases, in any case. A phrase
// that the request has too does not count, since a reply may quote log text.
func (r Reply) Says(phrases ...string) bool {
	answer := strings.ToLower(string(r.Body))
	for _, phrase := range phrases {
		phrase = strings.ToLower(phrase)
		if strings.Contains(answer, phrase) && !bytes.Contains(bytes.ToLower(r.Request), []byte(phrase)) {
			return true
		}
	}
	return false
}

// readWebServerReply knows the 400s with which a web server or a proxy turns a
// request away before anything has looked at its body.
func readWebServerReply(r Reply) Outcome {
	if r.IsBadRequest() && r.Says(
		"HTTP request to an HTTPS server",           // Go
		"plain HTTP request was sent to HTTPS port", // nginx
		"No required SSL certificate was sent",      // nginx
		"The SSL certificate error",                 // nginx
		"Request Header Or Cookie Too Large",        // nginx
		"plain HTTP to an SSL-enabled server port",  // Apache
		"Bad Request - Invalid Hostname",            // IIS
	) {
		return SinkIsWrong
	}
	return Undecided
}

// ReadWebPage knows that no chat or pager answers a message with a web page. A
// 200 with one is a front page or a login form, and nobody has been told.
func ReadWebPage(r Reply) Outcome {
	text := bytes.ToLower(bytes.TrimSpace(r.Body))
	isPage := bytes.HasPrefix(text, []byte("<!doctype html")) || bytes.HasPrefix(text, []byte("<html"))
	if r.LooksDelivered() && isPage {
		return SinkIsWrong
	}
	return Undecided
}

// retryAfter returns the wait that the header or the body asks for.
func retryAfter(header http.Header, body []byte) time.Duration {
	var asked struct {
		Discord  float64 `json:"retry_after"`
		Telegram struct {
			Seconds float64 `json:"retry_after"`
		} `json:"parameters"`
	}
	_ = json.Unmarshal(body, &asked) // Most bodies ask for nothing.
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
