package sinks

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
)

// A bodyFunc makes a request body of the leading count events of a batch.
type bodyFunc func(batch []Encoded) (body []byte, count int, err error)

// A webhook posts events in one format.
type webhook struct {
	cfg         configs.Sink
	url         *url.URL
	client      *http.Client
	key         []byte
	contentType string
	body        bodyFunc
	limits      Limits
	readers     []replyReader
}

func newWebhook(cfg configs.Sink) (Sink, error) {
	w := &webhook{cfg: cfg, contentType: "application/json", readers: []replyReader{readWebServerReply}}
	var err error
	if w.url, err = url.Parse(cfg.URL); err != nil {
		return nil, errors.New("url is not valid")
	}
	if w.key, err = cfg.SigningKey(); err != nil {
		return nil, errors.New("secret is not valid base64")
	}
	tlsConfig, err := cfg.TLS()
	if err != nil {
		return nil, err
	}
	w.client = &http.Client{
		Timeout: cfg.Timeout,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, ForceAttemptHTTP2: true,
			IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: maxReply,
		},
		// A redirect would hand the events, and the headers, to someone else.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	if cfg.Template != "" {
		return w, w.useTemplate()
	}
	switch cfg.Format {
	case configs.FormatSlack:
		w.useSlack()
	case configs.FormatDiscord:
		w.useDiscord()
	case configs.FormatMattermost:
		w.useMattermost()
	case configs.FormatTeams:
		w.useTeams()
	case configs.FormatTelegram:
		w.useTelegram()
	case configs.FormatNtfy:
		w.useNtfy()
	case configs.FormatPagerDuty:
		w.usePagerDuty()
	case configs.FormatAlertmanager:
		return newAlertmanager(w), nil
	default:
		w.body, w.limits = eventsBody, Limits{Events: 500, Bytes: maxEventsBody}
	}
	return w, nil
}

const maxEventsBody = 1 << 20

// eventsBody is the json format.
func eventsBody(batch []Encoded) ([]byte, int, error) {
	body, count := []byte(`{"events":[`), 0
	for ; count < len(batch) && (count == 0 || len(body)+len(batch[count])+len(",]}") <= maxEventsBody); count++ {
		body = append(plaintext.AppendComma(body, count), batch[count]...)
	}
	return append(body, "]}"...), count, nil
}

// marshal leaves <, > and & alone, which saves room in bodies of bounded size.
func marshal[T any](value T) ([]byte, error) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(body.Bytes(), []byte("\n")), err
}

func (w *webhook) Limits() Limits { return w.limits }

func (w *webhook) Send(ctx context.Context, batch []Encoded) (Receipt, error) {
	body, count, err := w.body(batch)
	if err != nil {
		return Receipt{Count: len(batch)}, err
	}
	answer, err := w.post(ctx, messageID(batch[:count]), body)
	return Receipt{Count: count, Reply: answer}, err
}

// messageID is the same for every try at the same events.
func messageID(batch []Encoded) string {
	sum := sha256.New()
	for _, e := range batch {
		sum.Write([]byte(e.id()))
	}
	return "msg_" + hex.EncodeToString(sum.Sum(nil)[:16])
}

func (w *webhook) post(ctx context.Context, id string, body []byte) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url.String(), bytes.NewReader(body))
	if err != nil {
		return "", errors.New("url is not valid")
	}
	request.Header.Set("Content-Type", w.contentType)
	request.Header.Set("User-Agent", "logkarp")
	for name, value := range w.cfg.Headers {
		if request.Header.Set(name, value); strings.EqualFold(name, "Host") {
			request.Host = value
		}
	}
	if w.cfg.Secret != "" {
		sign(request.Header, w.key, id, time.Now(), body)
	}
	response, err := w.client.Do(request)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		if err = urlErr.Err; urlErr.Timeout() { // urlErr itself quotes the URL
			err = fmt.Errorf("timeout: no answer within %v", w.cfg.Timeout)
		}
	}
	if err != nil {
		return "", fmt.Errorf("%s: %s", w.url.Host, w.quote(err.Error()))
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, maxReply)) // without it, the status decides
	shown := strings.TrimSpace(fmt.Sprintf("%d %s %s", response.StatusCode, http.StatusText(response.StatusCode), w.quote(string(answer))))
	got := reply{status: response.StatusCode, header: response.Header, body: answer, request: body}
	return shown, classify(got, w.readers, w.url.Host+" answered "+shown)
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

// quote makes a receiver's words fit to be logged. Error pages like to repeat
// the request, secrets and all.
func (w *webhook) quote(text string) string {
	secrets := []string{w.cfg.Secret, w.cfg.RoutingKey, w.cfg.Topic}
	for _, value := range w.cfg.Headers {
		_, credentials, _ := strings.Cut(value, " ") // after "Bearer"
		secrets = append(secrets, value, credentials)
	}
	return plaintext.Visible(plaintext.Prefix(strings.TrimSpace(w.cfg.Scrub(text, secrets...)), maxQuote))
}

func (w *webhook) Close() error {
	w.client.CloseIdleConnections()
	return nil
}
