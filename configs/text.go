package configs

import (
	"os"

	"github.com/logkarp/logkarp/internal/textfile"
)

// readText returns a file as UTF-8 with LF or CRLF line ends, however it was
// saved. An error is a Problem.
func readText(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", textfile.Problem(path, err)
	}
	defer f.Close()
	raw, err := textfile.ReadAll(f, textfile.Size(f), maxConfigSize)
	if err != nil {
		return "", textfile.Problem(path, err)
	}
	return textfile.Decode(path, raw)
}
