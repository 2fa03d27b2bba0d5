package nats

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/watcher/record"
)

const (
	// prefetchBytes and prefetchMessages bound what one worker holds back from the others.
	prefetchBytes, prefetchMessages = 4 << 20, 8192
	// pullExpiry is how long the server keeps a pull open while it has no messages.
	pullExpiry = 2 * time.Second
	// lossInterval is the time between two looks at what the stream has removed.
	lossInterval = 5 * time.Second
)

// A pullRequest asks the server for a consumer's next messages.
type pullRequest struct {
	Batch    int           `json:"batch"`
	MaxBytes int           `json:"max_bytes,omitempty"`
	Expires  time.Duration `json:"expires"`
}

// largestPull returns the largest request that a consumer allows. A server's own
// limit on batches is copied into each of its consumers.
func largestPull(config jetstream.ConsumerConfig, maxPayload int) pullRequest {
	request := pullRequest{Batch: prefetchMessages, MaxBytes: prefetchBytes + 2*maxPayload, Expires: pullExpiry}
	if config.MaxRequestBatch > 0 {
		request.Batch = min(request.Batch, config.MaxRequestBatch)
	}
	if config.MaxRequestMaxBytes > 0 {
		request.MaxBytes = min(request.MaxBytes, config.MaxRequestMaxBytes)
	}
	if config.MaxRequestExpires > 0 {
		request.Expires = min(request.Expires, config.MaxRequestExpires)
	}
	return request
}

// A puller keeps one pull open at a time. It speaks the protocol itself, because
// the client library cannot keep within all of a consumer's limits, and retries
// a refused pull without saying so.
type puller struct {
	reader  *reader
	shared  *sharedConn
	largest pullRequest
	// Each pull, and the confirmation of acknowledgements, has a subject under inbox.
	inbox   string
	arrived chan *nats.Msg

	// pulls counts the requests, and left is what the open one may still bring.
	pulls int
	left  pullRequest
	// silence fires if the server has not even said that the pull has expired.
	silence *time.Timer
}

// pull reads a consumer until ctx ends or something fails.
func (s *reader) pull(ctx context.Context, shared *sharedConn, consumer jetstream.Consumer) error {
	conn := shared.js.Conn()
	p := &puller{
		reader:  s,
		shared:  shared,
		largest: largestPull(consumer.CachedInfo().Config, int(conn.MaxPayload())),
		inbox:   conn.NewInbox() + ".",
		arrived: make(chan *nats.Msg, 2*prefetchMessages),
		silence: time.NewTimer(time.Hour),
	}
	defer p.silence.Stop()
	subjects := []string{p.inbox + "*"}
	if consumer.CachedInfo().Config.MaxDeliver > 0 && !s.advisoriesDenied.Load() {
		subjects = append(subjects, maxDeliveriesAdvisory+s.source.Stream+"."+s.source.Consumer)
	}
	for _, subject := range subjects {
		subscription, err := conn.ChanSubscribe(subject, p.arrived)
		if err != nil {
			return err
		}
		defer func() { _ = subscription.Unsubscribe() }() // This fails only on a closed connection.
	}
	s.losses.begin(consumer.CachedInfo(), s.streamInfo(ctx, shared.js))

	lossCheck := time.NewTicker(lossInterval)
	defer lossCheck.Stop()
	err := p.request(p.largest)
	for err == nil {
		select {
		case m := <-p.arrived:
			err = p.sendFrom(m)
		case <-lossCheck.C:
			err = p.checkLosses(ctx, consumer)
		case <-p.silence.C:
			if len(p.arrived) == 0 {
				err = errors.New("the server does not answer a pull")
			}
			p.awaitAnswer()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

func (p *puller) replySubject() string { return p.inbox + strconv.Itoa(p.pulls) }

func (p *puller) confirmSubject() string { return p.inbox + "ack" }

func (p *puller) awaitAnswer() { p.silence.Reset(p.largest.Expires + requestTimeout) }

func (p *puller) request(r pullRequest) error {
	p.pulls++
	p.left = r
	p.awaitAnswer()
	body, _ := json.Marshal(r) // Plain values cannot fail.
	subject := "$JS.API.CONSUMER.MSG.NEXT." + p.reader.source.Stream + "." + p.reader.source.Consumer
	return p.shared.js.Conn().PublishRequest(subject, p.replySubject(), body)
}

// sendFrom sends a message, and those that are waiting behind it, as one batch.
func (p *puller) sendFrom(first *nats.Msg) error {
	batch := p.reader.newBatch()
	err := p.handle(first, batch)
	for err == nil && batch.size < record.BufferSize && len(p.arrived) > 0 {
		err = p.handle(<-p.arrived, batch)
	}
	batch.send(p.shared, p.confirmSubject())
	return err
}

// handle takes whatever has arrived: a message of the stream, the end of a pull,
// the confirmation of an acknowledgement, or an advisory.
func (p *puller) handle(m *nats.Msg, batch *messageBatch) error {
	switch {
	case m.Reply != "":
		return p.handleMessage(m, batch)
	case m.Subject == p.replySubject():
		return p.handleStatus(m.Header.Get("Status"), m.Header.Get("Description"))
	case m.Subject == p.confirmSubject() && m.Header.Get("Status") == "":
		p.reader.troubles.Set(ackTrouble, "")
	case strings.HasPrefix(m.Subject, maxDeliveriesAdvisory):
		p.reader.losses.noteMaxDeliveries(m.Data)
	}
	return nil
}

func (p *puller) handleMessage(m *nats.Msg, batch *messageBatch) error {
	meta, err := m.Metadata()
	if err != nil {
		return err
	}
	if len(batch.acks) == 0 {
		p.noteWorking()
		p.awaitAnswer()
	}
	batch.add(m, meta)
	p.reader.losses.noteDelivery(meta)
	p.left.Batch--
	p.left.MaxBytes -= m.Size()
	// The server says nothing when a pull is used up exactly.
	if p.left.Batch == 0 || p.left.MaxBytes == 0 {
		return p.request(p.largest)
	}
	return nil
}

// handleStatus takes the message with which the server ends a pull.
func (p *puller) handleStatus(code, description string) error {
	switch {
	case code == "408" || code == "404" || description == "Batch Completed":
		p.noteWorking()
		return p.request(p.largest)
	case description == "Message Size Exceeds MaxBytes" && p.left.Batch == p.largest.Batch:
		// The next message is larger than any pull may ask for, so ask for no size at all.
		return p.request(pullRequest{Batch: 1, Expires: p.largest.Expires})
	case description == "Message Size Exceeds MaxBytes" || description == "Leadership Change":
		return p.request(p.largest)
	case code == "503":
		return fmt.Errorf("no server has consumer %s", p.reader.source.Consumer)
	default:
		return fmt.Errorf("the server refuses a pull: %s %s", code, description)
	}
}

func (p *puller) noteWorking() {
	p.reader.retry.Reset()
	p.reader.troubles.Set(pullTrouble, "")
}

func (p *puller) checkLosses(ctx context.Context, consumer jetstream.Consumer) error {
	stream := p.reader.streamInfo(ctx, p.shared.js)
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := consumer.Info(ctx)
	if err != nil {
		return fmt.Errorf("consumer %s: %w", p.reader.source.Consumer, err)
	}
	p.reader.losses.check(info, stream)
	return nil
}

// streamInfo asks the server about the stream. It returns nil if the stream cannot be asked about.
func (s *reader) streamInfo(ctx context.Context, js jetstream.JetStream) *jetstream.StreamInfo {
	if s.streamInfoDenied.Load() {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := js.Stream(ctx, s.source.Stream)
	if err != nil {
		return nil
	}
	return stream.CachedInfo()
}
