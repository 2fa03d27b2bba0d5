// Package webhook is the sink that posts events over HTTP. It has the json format
// and templates, and leaves the formats of services to packages chat and pager.
package webhook

import (
	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
	"github.com/logkarp/logkarp/sinks/internal/chat"
	"github.com/logkarp/logkarp/sinks/internal/pager"
	"github.com/logkarp/logkarp/sinks/internal/post"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

const (
	maxEvents   = 500
	maxBodySize = 1 << 20
)

// New returns the sink for a config's template or format.
func New(cfg configs.Sink) (sink.Sink, error) {
	switch {
	case cfg.Template != "":
		return newTemplateSink(cfg)
	case chat.Knows(cfg.Format):
		return chat.New(cfg)
	case pager.Knows(cfg.Format):
		return pager.New(cfg)
	}
	endpoint, err := post.NewEndpoint(cfg)
	if err != nil {
		return nil, err
	}
	return post.NewSink(endpoint, sink.Limits{Events: maxEvents, Bytes: maxBodySize}, jsonBody), nil
}

// jsonBody is the json format. It takes the first event whatever its size.
func jsonBody(batch []sink.Encoded) (body []byte, count int, err error) {
	body = []byte(`{"events":[`)
	for _, e := range batch {
		if count > 0 && len(body)+len(e)+len(",]}") > maxBodySize {
			break
		}
		body = append(plaintext.AppendComma(body, count), e...)
		count++
	}
	return append(body, "]}"...), count, nil
}
