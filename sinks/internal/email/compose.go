package email

import (
	"bytes"
	"crypto/sha256"
	_ "embed" // The templates are files of their own.
	"fmt"
	htmltemplate "html/template"
	"net/mail"
	"net/url"
	"strings"
	"text/template"

	gomail "github.com/wneessen/go-mail"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/sink"
)

// The plain text has a chat's titles and marks, by which the echo filter knows it.
//
//go:embed message.txt
var textSource string

//go:embed message.html
var htmlSource string

// A composer writes the messages of one sink.
type composer struct {
	sinkName, webURL string
	from             *mail.Address
	to               []*mail.Address
	text             *template.Template
	html             *htmltemplate.Template
}

func newComposer(cfg configs.Sink) (c *composer, err error) {
	c = &composer{sinkName: cfg.Name, webURL: cfg.WebURL}
	c.from, err = mail.ParseAddress(cfg.From)
	if err != nil {
		return nil, fmt.Errorf("from: %w", err)
	}
	for _, text := range cfg.To {
		to, err := mail.ParseAddress(text)
		if err != nil {
			return nil, fmt.Errorf("to: %w", err)
		}
		c.to = append(c.to, to)
	}
	c.text, err = template.New("text").Parse(textSource)
	if err != nil {
		return nil, err
	}
	c.html, err = htmltemplate.New("html").Parse(htmlSource)
	return c, err
}

// messageID depends only on the sink and the events. It also holds the first
// event's id, so that the echo filter knows a mail server's log lines about it.
func (c *composer) messageID(batch []sink.Encoded) string {
	sum := sha256.New()
	sum.Write([]byte(c.sinkName))
	for _, e := range batch {
		sum.Write([]byte("\n" + sink.EventID(e)))
	}
	domain := c.from.Address[strings.LastIndexByte(c.from.Address, '@')+1:]
	if !isASCII(domain) {
		domain = "logkarp.invalid"
	}
	return fmt.Sprintf("%.12x.%s@%s", sum.Sum(nil), url.QueryEscape(sink.EventID(batch[0])), domain)
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > '~' })
}

// compose returns a whole message. Both parts are quoted-printable, so no line is too long.
func (c *composer) compose(d *digest, messageID string, room int) ([]byte, error) {
	shown, err := layOut(d, c.webURL, room)
	if err != nil {
		return nil, err
	}
	m := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	m.FromMailAddress(c.from)
	m.ToMailAddress(c.to...)
	// A host's name comes from the log. The zero-width space keeps a reader from
	// decoding a part of it as an encoded word.
	m.Subject(strings.ReplaceAll(shown.Subject, "=?", "=\u200b?"))
	m.SetDate()
	m.SetMessageIDWithValue(messageID)
	// These keep automatic replies away. Exchange heeds only the second.
	m.SetGenHeader("Auto-Submitted", "auto-generated")
	m.SetGenHeader("X-Auto-Response-Suppress", "All")
	if err := m.SetBodyTextTemplate(c.text, shown); err != nil {
		return nil, err
	}
	if err := m.AddAlternativeHTMLTemplate(c.html, shown); err != nil {
		return nil, err
	}
	var message bytes.Buffer
	_, err = m.WriteTo(&message)
	return message.Bytes(), err
}
