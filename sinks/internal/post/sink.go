package post

import (
	"bytes"
	"context"
	"encoding/json"

	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// A BodyFunc makes a request body of the leading count events of a batch.
type BodyFunc func(batch []sink.Encoded) (body []byte, count int, err error)

// A poster is a sink that makes one request for each try.
type poster struct {
	*Endpoint
	limits sink.Limits
	body   BodyFunc
}

// NewSink returns a sink that posts what body makes of each batch. It asks for
// the same batch at a retry, so that the request has the same id.
func NewSink(endpoint *Endpoint, limits sink.Limits, body BodyFunc) sink.Sink {
	limits.RepeatBatch = true
	return &poster{Endpoint: endpoint, limits: limits, body: body}
}

func (p *poster) Limits() sink.Limits { return p.limits }

func (p *poster) Send(ctx context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	body, count, err := p.body(batch)
	if err != nil {
		return sink.Receipt{Count: len(batch)}, err
	}
	answer, err := p.Post(ctx, MessageID(batch[:count]), body)
	return sink.Receipt{Count: count, Reply: answer}, err
}

// Marshal returns a value's JSON. It leaves <, > and & alone, which saves room in
// bodies of bounded size.
func Marshal[T any](value T) ([]byte, error) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(body.Bytes(), []byte("\n")), err
}
