// Package chat has the webhook formats of the services that people read.
//
// Whatever waits for a chat's next message goes into that one message, as a
// digest, so no backlog builds up. A message keeps within the service's limits,
// and log text in it can neither mention anyone nor format anything.
package chat

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/event"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/render"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// A service describes one chat.
type service struct {
	// format is what a config calls it.
	format string
	// After a burst of messages, each further one must wait for every.
	every time.Duration
	burst int

	layout layout
	// body makes a request of a message.
	body func(configs.Sink, message) ([]byte, error)
	// adjustURL, if it is not nil, changes the URL that the config gives.
	adjustURL func(*url.URL)

	// sharedReaders know the service's own errors. They are also asked about the
	// replies to a template, so they must mistake no other service's for theirs.
	sharedReaders []post.Reader
	// privateReaders are asked next, and only for this format.
	privateReaders []post.Reader
}

// A message is what one request is to show.
type message struct {
	events []*event.Event
	// text describes the events, and is escaped.
	text string
	// link leads to the events on the page. It may be empty.
	link string
}

// newMessage describes the events, and leaves room for the link.
func (s service) newMessage(webURL string, events []*event.Event) message {
	m := message{events: events, link: render.PageLink(webURL)}
	if len(events) == 1 {
		m.link = render.EventLink(webURL, events[0])
	}
	l := s.layout
	l.limit -= l.size(linkLine(m.link))
	m.text = l.compose(events)
	return m
}

// services has a row for each chat.
func services() []service {
	return []service{slack(), mattermost(), discord(), teams(), telegram(), ntfy()}
}

func serviceOf(format string) (service, bool) {
	for _, s := range services() {
		if s.format == format {
			return s, true
		}
	}
	return service{}, false
}

// Knows reports whether a webhook's format is that of a chat.
func Knows(format string) bool {
	_, known := serviceOf(format)
	return known
}

// New returns the sink for a config whose format is that of a chat.
func New(cfg configs.Sink) (sink.Sink, error) {
	s, known := serviceOf(cfg.Format)
	if !known {
		return nil, fmt.Errorf("format %q is no chat", cfg.Format)
	}
	if len(render.PageLink(cfg.WebURL)) > s.layout.limit/4 {
		return nil, errors.New("the url of [web] is so long that it leaves too little room in a message")
	}
	endpoint, err := post.NewEndpoint(cfg, slices.Concat(s.sharedReaders, s.privateReaders)...)
	if err != nil {
		return nil, err
	}
	endpoint.AddReader(post.ReadWebPage)
	if s.adjustURL != nil {
		s.adjustURL(endpoint.URL)
	}
	limits := sink.Limits{Events: 20_000, Bytes: 16 << 20, Every: s.every, Burst: max(1, s.burst), Digest: cfg.Digest}
	if cfg.Digest > 0 {
		limits.Events = sink.DigestEvents
		limits.Bytes = sink.DigestBytes
	}
	return post.NewSink(endpoint, limits, func(batch []sink.Encoded) ([]byte, int, error) {
		events, err := sink.DecodeAll(batch)
		if err != nil {
			return nil, 0, err
		}
		body, err := s.body(cfg, s.newMessage(cfg.WebURL, events))
		return body, len(batch), err
	}), nil
}

// ErrorReaders returns the readers of all chats' errors.
func ErrorReaders() []post.Reader {
	var readers []post.Reader
	for _, s := range services() {
		readers = append(readers, s.sharedReaders...)
	}
	return readers
}
