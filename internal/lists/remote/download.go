package remote

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/archive"
	"github.com/logkarp/logkarp/internal/plaintext"
)

const (
	// maxSize bounds a list, both as it is sent and once it is decompressed.
	maxSize = 128 << 20
	// A server has answerTime to begin its answer, and a download has downloadTime in all.
	answerTime   = 20 * time.Second
	downloadTime = 2 * time.Minute
	maxRedirects = 10
)

// errNotModified is the answer of a server whose list is still that of the copy.
var errNotModified = errors.New("not modified")

// errTooOften is the answer of a server that wants to be asked less often.
var errTooOften = errors.New("the server answered 429 Too Many Requests")

func newClient() *http.Client {
	return &http.Client{
		Timeout: downloadTime,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, DisableKeepAlives: true,
			TLSHandshakeTimeout: answerTime, ResponseHeaderTimeout: answerTime,
		},
		CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
			next.Header.Del("Referer") // It would hand the secret URL to another server.
			switch {
			case len(earlier) > maxRedirects:
				return errors.New("too many redirects")
			case next.URL.Scheme == "http" && earlier[0].URL.Scheme == "https":
				return errors.New("a redirect leads from https to http")
			default:
				return nil
			}
		},
	}
}

// download asks for a list, if it has changed since an earlier version. No error holds a part of the URL.
func download(ctx context.Context, client *http.Client, address string, earlier version) (*content, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, errors.New("the URL is not valid")
	}
	request.Header.Set("User-Agent", "logkarp")
	if earlier.ETag != "" {
		request.Header.Set("If-None-Match", earlier.ETag)
	}
	if earlier.LastModified != "" {
		request.Header.Set("If-Modified-Since", earlier.LastModified)
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, withoutURL(err, address)
	}
	defer response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusNotModified && earlier.Sum != "":
		return nil, errNotModified
	case status == http.StatusTooManyRequests:
		return nil, errTooOften
	case status != http.StatusOK:
		return nil, fmt.Errorf("the server answered %d %s", status, http.StatusText(status))
	}
	body, err := readBody(response)
	if err != nil {
		return nil, withoutURL(err, address)
	}
	mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type")) // A bad one is as good as none.
	return newContent(body, version{ETag: response.Header.Get("ETag"), LastModified: response.Header.Get("Last-Modified"), MediaType: mediaType}), nil
}

// readBody returns the whole of an answer, or says why that is not to be had.
func readBody(response *http.Response) ([]byte, error) {
	tooLarge := errors.New("the list is larger than the limit of " + humanize.IBytes(maxSize))
	if response.ContentLength > maxSize {
		return nil, tooLarge
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxSize+1))
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), err == nil && endsWithConnection(response) && !looksComplete(body):
		return nil, errors.New("the download was cut short")
	case err != nil:
		return nil, err
	case len(body) > maxSize:
		return nil, tooLarge
	default:
		return body, nil
	}
}

// endsWithConnection reports whether only the end of the connection shows where an answer ends.
func endsWithConnection(response *http.Response) bool {
	return response.ContentLength < 0 && response.ProtoMajor == 1 && len(response.TransferEncoding) == 0 && !response.Uncompressed
}

// looksComplete is false for text that stops in the middle of a line. An archive shows a cut by itself.
func looksComplete(body []byte) bool {
	isArchive, _ := archive.Detect(bytes.NewReader(body))
	text := bytes.TrimRight(body, "\x00")
	return isArchive || len(text) == 0 || strings.IndexByte("\r\n]}", text[len(text)-1]) >= 0
}

// withoutURL rewords an error of the HTTP client, which quotes the whole URL.
func withoutURL(err error, address string) error {
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Errorf("timeout: a server has %v to answer, and %v to send the list", answerTime, downloadTime)
	}
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = cmp.Or(urlErr.Err, err)
	}
	return scrubbed(err, address)
}

// scrubbed returns an error that is fit to be logged. A server's words may repeat the request.
func scrubbed(err error, address string) error {
	return errors.New(plaintext.Visible(configs.Connection{URL: address}.Scrub(err.Error())))
}
