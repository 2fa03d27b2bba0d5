// Package email is the sink that sends a batch of events as one message, by SMTP.
//
// No password crosses in the clear, except to loopback, and a bad certificate is
// never passed over. Log text can add neither a header nor markup. The same
// events always have the same Message-ID.
package email

import (
	"context"
	"fmt"
	"net/mail"
	"slices"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

const (
	// gather lets the rest of a burst join its first event.
	gather = 2 * time.Second
	// Even with no digest, a steady stream of events must not flood a mailbox.
	burst = 10
	every = 15 * time.Second

	// fullRoom keeps the HTML under the 102 KB at which Gmail clips a message.
	fullRoom = 64 << 10
	// smallRoom is for a server that finds the full message too large.
	smallRoom = 2 << 10

	// deferralPatience is how long a recipient whom the server puts off may hold up
	// the next message of the others. Greylisting usually ends within it.
	deferralPatience = 15 * time.Minute
)

type mailer struct {
	server   *server
	composer *composer
	// to has each recipient once, as the envelope names it.
	to []string
	// progress concerns the message that was tried last.
	progress progress
}

// progress says how far one message has got, so that a retry leaves out those who have it.
type progress struct {
	messageID string
	reached   []string
	// since is when it first reached someone.
	since time.Time
}

// New returns the sink for a config of type email. It does not connect.
func New(cfg configs.Sink) (sink.Sink, error) {
	server, err := newServer(cfg)
	if err != nil {
		return nil, err
	}
	composer, err := newComposer(cfg)
	if err != nil {
		return nil, err
	}
	m := &mailer{server: server, composer: composer}
	for _, to := range composer.to {
		if path := pathOf(to); !slices.Contains(m.to, path) {
			m.to = append(m.to, path)
		}
	}
	return m, nil
}

// pathOf returns an address in angle brackets, without its display name.
func pathOf(a *mail.Address) string { return (&mail.Address{Address: a.Address}).String() }

func (m *mailer) Limits() sink.Limits {
	return sink.Limits{
		Events: sink.DigestEvents, Bytes: sink.DigestBytes, Every: every, Burst: burst,
		Gather: gather, Digest: m.server.cfg.Digest, RepeatBatch: true, RepeatAfterRestart: true,
	}
}

// Close has nothing to do, because each try has a connection of its own.
func (*mailer) Close() error { return nil }

func (m *mailer) Send(ctx context.Context, batch []sink.Encoded) (sink.Receipt, error) {
	receipt := sink.Receipt{Count: len(batch)}
	d, err := newDigest(batch)
	if err != nil {
		return receipt, err
	}
	id := m.composer.messageID(batch)
	if id != m.progress.messageID {
		m.progress = progress{messageID: id}
	}
	result, err := m.submit(ctx, d, fullRoom)
	if isTooLarge(err) {
		result, err = m.submit(ctx, d, smallRoom)
	}
	if err != nil {
		return receipt, m.server.failure(err)
	}
	receipt.Reply = m.server.quote(result.reply)
	return receipt, m.settle(result, time.Now())
}

// submit sends the message to those who do not have it yet.
func (m *mailer) submit(ctx context.Context, d *digest, room int) (result, error) {
	message, err := m.composer.compose(d, m.progress.messageID, room)
	if err != nil {
		return result{}, fmt.Errorf("cannot write the message: %w", err)
	}
	hasIt := func(to string) bool { return slices.Contains(m.progress.reached, to) }
	return m.server.submit(ctx, envelope{from: pathOf(m.composer.from), to: slices.DeleteFunc(slices.Clone(m.to), hasIt)}, message)
}

// settle decides what the answers about the recipients mean for the batch. While
// nobody has the message, it stays queued. After that, one bad address must not
// keep later alerts from everyone else.
func (m *mailer) settle(r result, now time.Time) error {
	if len(m.progress.reached) == 0 {
		m.progress.since = now
	}
	m.progress.reached = append(m.progress.reached, r.accepted...)
	reachedSome := len(m.progress.reached) > 0
	isDeferred := slices.ContainsFunc(r.refusals, isTemporary)
	if isDeferred && (!reachedSome || now.Sub(m.progress.since) < deferralPatience) {
		return &sink.Failure{Kind: sink.Transient, Message: m.server.explain(r.refusals...)}
	}
	m.progress = progress{}
	if len(r.refusals) == 0 {
		return nil
	}
	failure := &sink.Failure{Kind: sink.Misconfigured, Message: m.server.explain(r.refusals...), Partial: reachedSome}
	if reachedSome {
		failure.Message += "; the other recipients have the message"
	}
	return failure
}
