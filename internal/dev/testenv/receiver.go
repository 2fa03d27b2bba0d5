package testenv

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"
)

// A Request is one that a Receiver got.
type Request struct {
	*http.Request
	Body   string
	Time   time.Time
	Status int
}

// A Receiver is a loopback webhook that keeps its requests.
type Receiver struct {
	*httptest.Server

	mu       sync.Mutex
	answer   func(http.ResponseWriter, Request) int
	requests []Request
}

// NewReceiver returns one that is not started yet, and answers 200.
func NewReceiver(t testing.TB) *Receiver {
	r := new(Receiver)
	r.Server = httptest.NewUnstartedServer(r)
	t.Cleanup(func() {
		r.CloseClientConnections()
		r.Close()
	})
	return r
}

// StartReceiver returns one that is running.
func StartReceiver(t testing.TB) *Receiver {
	r := NewReceiver(t)
	r.Start()
	return r
}

// Answer sets the function that chooses each status, and may set headers. A
// reply with an error status repeats the request's URL and credentials, as the
// error pages of many frameworks do.
func (r *Receiver) Answer(answer func(http.ResponseWriter, Request) int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answer = answer
}

// AnswerWith makes every status the same.
func (r *Receiver) AnswerWith(status int) {
	r.Answer(func(http.ResponseWriter, Request) int { return status })
}

func (r *Receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, err := io.ReadAll(request.Body)
	if err != nil {
		return
	}
	got := Request{Request: request, Body: string(body), Time: time.Now(), Status: http.StatusOK}
	r.mu.Lock()
	answer := r.answer
	r.mu.Unlock()
	if answer != nil {
		got.Status = answer(w, got)
	}
	r.mu.Lock()
	r.requests = append(r.requests, got)
	r.mu.Unlock()
	w.WriteHeader(got.Status)
	if got.Status >= http.StatusBadRequest {
		_, _ = io.WriteString(w, "cannot POST "+request.URL.String()+" "+request.Header.Get("Authorization"))
	}
}

// Requests returns those that have been answered.
func (r *Receiver) Requests() []Request {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.requests)
}
