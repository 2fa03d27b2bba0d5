package nats

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// A stream drops a message whose Nats-Msg-Id it has seen, whatever the subject.
// So where one event goes to several subjects, all but one add theirs to the id.

const (
	lookUpSubject = "$JS.API.STREAM.MSG.GET."
	lookUpTimeout = 2 * time.Second
)

func (s *publisher) messageID(e sink.Encoded) string {
	if s.cfg.SubjectInID {
		return s.idWithSubject(e)
	}
	return sink.EventID(e)
}

func (s *publisher) idWithSubject(e sink.Encoded) string {
	return sink.EventID(e) + "/" + s.cfg.Subject
}

// settleDuplicate publishes an event again if the stream holds it under another
// subject. The config cannot show that, when another daemon has put it there.
func (s *publisher) settleDuplicate(ctx context.Context, e sink.Encoded, ack *jetstream.PubAck) (*jetstream.PubAck, error) {
	if s.cfg.SubjectInID || s.cannotLookUp {
		return ack, nil
	}
	subject, err := s.storedSubject(ctx, ack)
	switch {
	case errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrNoResponders):
		// A user who may only publish gets no answer, and has to trust the stream.
		s.cannotLookUp = true
		return ack, nil
	case err != nil:
		return nil, err
	case subject == "" || subject == s.cfg.Subject:
		return ack, nil
	}
	future, err := s.publishAs(s.idWithSubject(e), e)
	if err != nil {
		return nil, err
	}
	return s.await(ctx, future)
}

// storedSubject returns the subject of the message that an acknowledgement
// names, or "" if the stream no longer has it.
func (s *publisher) storedSubject(ctx context.Context, ack *jetstream.PubAck) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	request := fmt.Appendf(nil, `{"seq":%d}`, ack.Sequence)
	response, err := s.js.Conn().RequestWithContext(ctx, lookUpSubject+ack.Stream, request)
	if err != nil {
		return "", err
	}
	var stored struct {
		Message struct {
			Subject string `json:"subject"`
		} `json:"message"`
	}
	err = json.Unmarshal(response.Data, &stored)
	return stored.Message.Subject, err
}
