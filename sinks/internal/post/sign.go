package post

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"strconv"
	"time"

	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// MessageID returns a request's id, which is the same for every try at the same events.
func MessageID(batch []sink.Encoded) string {
	sum := sha256.New()
	for _, e := range batch {
		sum.Write([]byte(sink.EventID(e)))
	}
	return "msg_" + hex.EncodeToString(sum.Sum(nil)[:16])
}

// sign adds the headers of Standard Webhooks.
func sign(header http.Header, key []byte, id string, now time.Time, body []byte) {
	timestamp := strconv.FormatInt(now.Unix(), 10)
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + timestamp + "."))
	mac.Write(body)
	header.Set("webhook-id", id)
	header.Set("webhook-timestamp", timestamp)
	header.Set("webhook-signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}
