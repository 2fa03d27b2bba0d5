package remote

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/logkarp/logkarp/internal/folder"
)

// A version describes one download. It is the first line of a copy on disk, as JSON.
type version struct {
	// Sum is the SHA-256 of the body. It is empty if nothing has been downloaded.
	Sum          string    `json:"sha256"`
	Size         int64     `json:"size"`
	Changed      time.Time `json:"changed"`
	ETag         string    `json:"etag,omitempty"`
	LastModified string    `json:"last_modified,omitempty"`
	MediaType    string    `json:"media_type,omitempty"`
}

// A content is a list as its server sent it.
type content struct {
	version
	body []byte
}

func newContent(body []byte, v version) *content {
	v.Sum = sumOf(body)
	v.Size = int64(len(body))
	v.Changed = time.Now()
	return &content{version: v, body: body}
}

func sumOf(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// copyName returns the file name of a URL's copy, which does not give the URL away.
func copyName(address string) string { return sumOf([]byte(address))[:32] + ".list" }

// readCopy also returns when the server last confirmed the copy, which is the file's time.
func readCopy(path string) (*content, time.Time, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, time.Time{}, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, time.Time{}, err
	}
	c := new(content)
	var header []byte
	header, c.body, _ = bytes.Cut(data, []byte("\n"))
	if json.Unmarshal(header, &c.version) != nil || c.Sum != sumOf(c.body) {
		return nil, time.Time{}, errors.New(path + " is damaged")
	}
	return c, info.ModTime(), nil
}

// writeCopy replaces a copy, so that a crash leaves either the old one or the new.
func writeCopy(path string, c *content) error {
	if err := folder.Make(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	temporary := path + ".new"
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	headerErr := json.NewEncoder(file).Encode(c.version)
	_, bodyErr := file.Write(c.body)
	if err := errors.Join(headerErr, bodyErr, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(temporary) // It would only take up room.
		return err
	}
	defer folder.Sync(filepath.Dir(path))
	return os.Rename(temporary, path)
}
