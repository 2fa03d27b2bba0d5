package web

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/logkarp/logkarp/internal/folder"
)

// TokenName is the file in the state folder that keeps the token which was made.
const TokenName = "web-token"

// StoredToken returns the token in a state folder. If there is none, the error
// is [fs.ErrNotExist].
func StoredToken(stateDir string) (string, error) {
	path := filepath.Join(stateDir, TokenName)
	text, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	token := strings.TrimSpace(string(text))
	if token == "" {
		return "", fmt.Errorf("%s is empty: %w", path, fs.ErrNotExist)
	}
	return token, nil
}

// KeepToken returns the token in a state folder, and makes one if there is none.
// The caller holds the folder's lock.
func KeepToken(stateDir string) (string, error) {
	token, err := StoredToken(stateDir)
	if !errors.Is(err, fs.ErrNotExist) {
		return token, err
	}
	token = rand.Text()
	file, err := os.CreateTemp(stateDir, TokenName+".*") // Its mode is 0600.
	if err != nil {
		return "", err
	}
	_, err = fmt.Fprintln(file, token)
	err = errors.Join(err, file.Sync(), file.Close())
	if err == nil {
		err = os.Rename(file.Name(), filepath.Join(stateDir, TokenName))
	}
	if err != nil {
		_ = os.Remove(file.Name()) // The first error says more.
		return "", err
	}
	folder.Sync(stateDir)
	return token, nil
}

// Address returns the address that lets a browser in. It starts with publicURL
// unless that is empty.
func Address(listen, publicURL, token string) string {
	if publicURL == "" {
		host, port, _ := net.SplitHostPort(listen) // The config has checked it.
		if host == "" || net.ParseIP(host).IsUnspecified() {
			host = "127.0.0.1"
		}
		publicURL = (&url.URL{Scheme: "http", Host: net.JoinHostPort(host, port)}).String()
	}
	return strings.TrimRight(publicURL, "/") + "/?token=" + url.QueryEscape(token)
}
