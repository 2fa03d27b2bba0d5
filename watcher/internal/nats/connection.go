package nats

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/logkarp/logkarp/watcher/internal/feed"
)

// A sharedConn is a connection that stays open for as long as it has users.
type sharedConn struct {
	js    jetstream.JetStream
	users atomic.Int64
}

// release closes the connection after its last user.
func (c *sharedConn) release() {
	if c.users.Add(-1) == 0 {
		c.js.Conn().Close() // Closing sends what is buffered.
	}
}

// useConnection keeps a connection for as long as it mends itself, because it
// knows the servers of the cluster that the URL does not name.
func (s *reader) useConnection(ctx context.Context, js jetstream.JetStream) {
	// The last acknowledgements follow a commit that is still to come.
	shared := &sharedConn{js: js}
	shared.users.Add(1)
	defer shared.release()
	for {
		err := s.read(ctx, shared)
		s.reportAndWait(ctx, err)
		// A subscription that was denied is not made again on the same connection.
		if errors.Is(err, nats.ErrPermissionViolation) || !awaitReconnect(ctx, js.Conn()) {
			return
		}
	}
}

// awaitReconnect reports whether the connection is up, or comes up again soon.
func awaitReconnect(ctx context.Context, conn *nats.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	for conn.IsReconnecting() && ctx.Err() == nil {
		feed.Sleep(ctx, 50*time.Millisecond)
	}
	return ctx.Err() == nil && conn.IsConnected()
}

// handleAsyncError takes the errors that answer no request, such as a denied one.
func (s *reader) handleAsyncError(err error, fail context.CancelCauseFunc) {
	warnOnce := func(warned *atomic.Bool) {
		if !warned.Swap(true) {
			s.host.Log.Warn("some gaps cannot be seen without this permission", "source", s.source.Name, "error", s.source.Scrub(err.Error()))
		}
	}
	switch text := err.Error(); {
	case !errors.Is(err, nats.ErrPermissionViolation):
		fail(err)
	case strings.Contains(text, `"$JS.ACK.`):
		// The error itself names one message, so it would be new each time.
		s.troubles.Set(ackTrouble, `nats: permissions violation: the user may not publish to "$JS.ACK.>", so no message can be acknowledged`)
	case strings.Contains(text, `"$JS.API.STREAM.INFO.`):
		warnOnce(&s.streamInfoDenied)
	case strings.Contains(text, `"`+maxDeliveriesAdvisory):
		warnOnce(&s.advisoriesDenied)
	case strings.Contains(text, `Subscription to "`+nats.InboxPrefix):
		fail(fmt.Errorf(`%w: the user may not subscribe to "_INBOX.>", so no answer can arrive`, nats.ErrPermissionViolation))
	default:
		fail(err)
	}
}
