// Package post sends the HTTP requests of all webhook formats, and is the one
// place that decides what a reply means. It follows no redirect, and none of its
// errors holds a URL's path or a secret.
package post

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/plaintext"
)

// An Endpoint is the URL of a webhook, with all that it takes to post there.
// A format may change the exported fields before the first Post.
type Endpoint struct {
	URL         *url.URL
	ContentType string

	cfg        configs.Sink
	client     *http.Client
	signingKey []byte
	readers    []Reader
}

// NewEndpoint returns the endpoint of a config. The first of the readers that
// knows a reply decides what it means.
func NewEndpoint(cfg configs.Sink, readers ...Reader) (*Endpoint, error) {
	target, err := url.Parse(cfg.URL)
	if err != nil {
		return nil, errors.New("url is not valid")
	}
	signingKey, err := cfg.SigningKey()
	if err != nil {
		return nil, errors.New("secret is not valid base64")
	}
	tlsConfig, err := cfg.TLS()
	if err != nil {
		return nil, err
	}
	client := &http.Client{
		Timeout: cfg.Timeout,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, ForceAttemptHTTP2: true,
			IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: maxReply,
		},
		// A redirect would hand the events, and the headers, to someone else.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Endpoint{
		URL: target, ContentType: "application/json",
		cfg: cfg, client: client, signingKey: signingKey, readers: append([]Reader{readWebServerReply}, readers...),
	}, nil
}

// AddReader has a further reader asked about each reply, after the others.
func (e *Endpoint) AddReader(reader Reader) { e.readers = append(e.readers, reader) }

// Post sends one request, and returns the start of the answer.
func (e *Endpoint) Post(ctx context.Context, id string, body []byte) (string, error) {
	request, err := e.newRequest(ctx, id, body)
	if err != nil {
		return "", err
	}
	response, err := e.client.Do(request)
	if err != nil {
		return "", e.explain(err)
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, maxReply)) // Without it, the status decides.
	shown := strings.TrimSpace(fmt.Sprintf("%d %s %s", response.StatusCode, http.StatusText(response.StatusCode), e.Quote(string(answer))))
	reply := Reply{Status: response.StatusCode, Header: response.Header, Body: answer, Request: body}
	return shown, classify(reply, e.readers, e.URL.Host+" answered "+shown)
}

func (e *Endpoint) newRequest(ctx context.Context, id string, body []byte) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.URL.String(), bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("url is not valid")
	}
	request.Header.Set("Content-Type", e.ContentType)
	request.Header.Set("User-Agent", "logkarp")
	for name, value := range e.cfg.Headers {
		request.Header.Set(name, value)
		if strings.EqualFold(name, "Host") {
			request.Host = value
		}
	}
	if e.cfg.Secret != "" {
		sign(request.Header, e.signingKey, id, time.Now(), body)
	}
	return request, nil
}

// explain rewords an error of the HTTP client, which quotes the whole URL.
func (e *Endpoint) explain(err error) error {
	cause := err.Error()
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		cause = urlErr.Err.Error()
		if urlErr.Timeout() {
			cause = fmt.Sprintf("timeout: no answer within %v", e.cfg.Timeout)
		}
	}
	return fmt.Errorf("%s: %s", e.URL.Host, e.Quote(cause))
}

// Quote makes a receiver's words fit to be logged. Error pages like to repeat
// the request, secrets and all.
func (e *Endpoint) Quote(text string) string {
	secrets := []string{e.cfg.Secret, e.cfg.RoutingKey, e.cfg.Topic}
	for _, value := range e.cfg.Headers {
		_, credentials, _ := strings.Cut(value, " ") // They follow a word such as "Bearer".
		secrets = append(secrets, value, credentials)
	}
	return plaintext.Visible(plaintext.Prefix(strings.TrimSpace(e.cfg.Scrub(text, secrets...)), maxQuote))
}

// Close closes the idle connections.
func (e *Endpoint) Close() error {
	e.client.CloseIdleConnections()
	return nil
}
