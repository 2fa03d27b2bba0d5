package nats

import (
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/watcher/internal/frame"
	"github.com/logkarp/logkarp/watcher/record"
)

// A messageBatch gathers messages into one [record.Batch].
type messageBatch struct {
	reader *reader
	framer *frame.Framer
	// acks holds the subject that acknowledges each message.
	acks []string
	size int
}

func (s *reader) newBatch() *messageBatch {
	return &messageBatch{reader: s, framer: frame.NewForMessages(frame.SettingsOf(s.source), s.origin, s.duplicates.add)}
}

// add takes a message. A duplicate is only acknowledged. The framer finds the
// duplicates among events, by their ids.
func (b *messageBatch) add(m *nats.Msg, meta *nats.MsgMetadata) {
	b.acks = append(b.acks, m.Reply)
	b.size += len(m.Data) + 1
	// The key has the time, because a stream that is made anew counts from 1 again.
	key := strconv.FormatUint(meta.Sequence.Stream, 10) + "@" + strconv.FormatInt(meta.Timestamp.UnixNano(), 36)
	hasEventID := b.reader.source.Format == configs.FormatEvent && len(m.Data) > 0 && m.Data[0] == '{'
	if !hasEventID {
		isNew := b.reader.duplicates.add(key)
		if !isNew {
			return
		}
	}
	b.framer.Message(m.Data, key, m.Subject)
}

// send hands over the batch. Once it is stored, its messages are acknowledged,
// and the server confirms the last of those at confirmTo.
func (b *messageBatch) send(shared *sharedConn, confirmTo string) {
	checkpoints := append(b.reader.duplicates.checkpoints(), b.reader.losses.checkpoints()...)
	if len(b.acks) == 0 {
		if len(checkpoints) > 0 {
			b.reader.host.Send(record.Batch{Checkpoints: checkpoints})
		}
		return
	}
	acks := b.acks
	shared.users.Add(1)
	b.reader.host.Send(record.Batch{Blocks: b.framer.Take(), Checkpoints: checkpoints, Stored: func() {
		defer shared.release()
		// If an acknowledgement is lost, the message comes again and is recognised.
		last := len(acks) - 1
		for _, subject := range acks[:last] {
			_ = shared.js.Conn().Publish(subject, []byte("+ACK"))
		}
		_ = shared.js.Conn().PublishRequest(acks[last], confirmTo, []byte("+ACK"))
	}})
}
