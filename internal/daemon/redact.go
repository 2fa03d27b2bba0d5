package daemon

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/sinks"
)

const redactKey = "redact"

// A redaction says since when the config's redact has been what it is. Events
// that are older are redacted again as they leave. Newer ones need not be decoded.
type redaction struct {
	Digest string `json:"digest"`
	// Since is zero while events are still being made under an older redact.
	Since time.Time `json:"since,omitzero"`
	set   *rules.Set
}

// restoreRedaction reads what the last run stored, if anything.
func (p *pipeline) restoreRedaction(saved map[string][]byte) {
	var stored redaction
	_ = json.Unmarshal(saved[redactKey], &stored) // Without it, all events count as older.
	p.d.redaction.Store(&stored)
}

// announceRedaction applies a version's redact to all that leaves from now on.
func (p *pipeline) announceRedaction(v *version) {
	next := *p.d.redaction.Load()
	next.set = v.set
	if digest := redactDigest(v); digest != next.Digest {
		next.Digest = digest
		next.Since = time.Time{}
	}
	p.d.redaction.Store(&next)
}

// confirmRedaction notes that the engine now makes its events under a version's redact.
func (p *pipeline) confirmRedaction(v *version) {
	next := *p.d.redaction.Load()
	if !next.Since.IsZero() || next.Digest != redactDigest(v) {
		return
	}
	next.Since = time.Now()
	p.d.redaction.Store(&next)
	value, _ := json.Marshal(next) // Plain values cannot fail.
	p.pending.Put(redactKey, value)
}

func redactDigest(v *version) string {
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%q", v.cfg.Redact)))
}

// redactOlderEvents redacts the events of a batch that were made under another redact.
func (d *daemon) redactOlderEvents(batch []sinks.Encoded) {
	r := d.redaction.Load()
	if !r.set.Redacts() {
		return
	}
	for i, encoded := range batch {
		if !r.Since.IsZero() && gjson.GetBytes(encoded, "time").Time().After(r.Since) {
			continue
		}
		if event, err := encoded.Decode(); err == nil && r.set.RedactAgain(event) {
			batch[i] = event.AppendJSON(nil)
		}
	}
}
