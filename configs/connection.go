package configs

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
)

func natsSchemes() []string { return []string{"nats", "tls", "ws", "wss"} }

// servers returns the URLs in c.URL. Only NATS takes several.
func (c Connection) servers() []string {
	lower := strings.ToLower(c.URL)
	if strings.HasPrefix(lower, "http") || strings.HasPrefix(lower, "smtp") {
		return []string{c.URL}
	}
	return strings.Fields(strings.ReplaceAll(c.URL, ",", " "))
}

func (c Connection) validate(t table, schemes ...string) {
	t.need("url", strings.TrimSpace(c.URL) != "")
	for _, server := range c.servers() {
		if u, err := url.Parse(server); err != nil || u.Hostname() == "" || !slices.Contains(schemes, u.Scheme) {
			hint := ""
			if strings.HasPrefix(server, "$") {
				hint = "; a variable is written like ${NAME}"
			}
			// The message does not quote it, because a URL is a secret.
			t.fail("url", "url is not a valid URL that starts with %s:// or %s://%s", schemes[0], schemes[1], hint)
		}
	}
	if (c.CertFile == "") != (c.KeyFile == "") {
		t.fail("cert_file", "cert_file and key_file go together")
	} else if _, err := c.TLS(); err != nil {
		key, _, _ := strings.Cut(err.Error(), ":")
		t.fail(key, "%v", err)
	}
	if c.CredentialsFile != "" {
		if _, err := readText(c.CredentialsFile); err != nil {
			t.fail("credentials_file", "credentials_file: %v", err)
		}
	}
}

// TLS returns the client settings that the certificate files make, or nil if
// there are none. The authorities of CAFile replace the system's.
func (c Connection) TLS() (*tls.Config, error) {
	if c.CAFile == "" && c.CertFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("ca_file: %s holds no certificate in PEM form", c.CAFile)
		}
	}
	if c.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("cert_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// Scrub returns text without the token, the further secrets given, and any
// part of the URL but its scheme and host.
func (c Connection) Scrub(text string, further ...string) string {
	secrets := append([]string{c.Token}, further...)
	for _, server := range c.servers() {
		u, err := url.Parse(server)
		if err != nil {
			continue
		}
		password, _ := u.User.Password()
		secrets = append(secrets, u.User.Username(), password, u.RawQuery, u.Path, u.EscapedPath())
		secrets = append(secrets, strings.Split(u.Path, "/")...)
		for _, values := range u.Query() {
			secrets = append(secrets, values...)
		}
	}
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	for _, secret := range secrets {
		// Masking a word such as "api" or "true" would only garble the message.
		const shortest = 5
		if len(secret) >= shortest {
			text = strings.ReplaceAll(text, secret, "[secret]")
		}
	}
	return text
}
