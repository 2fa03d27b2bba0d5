package configs

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/BurntSushi/toml"
)

// StateDir returns the state folder of the config at path: its state_dir, else
// $STATE_DIRECTORY, else a folder for that config under $XDG_STATE_HOME.
//
// It looks at no other key, so a daemon can be found while its config is
// broken, and by someone who does not have its secrets.
func StateDir(path string) (string, error) {
	path = absolute(path)
	text, err := readText(path)
	if err != nil {
		return "", err
	}
	if number := newOutline(path, text).lines["/state_dir"]; number > 0 {
		var top struct {
			StateDir string `toml:"state_dir"`
		}
		line := strings.SplitN(text, "\n", number+1)[number-1]
		if _, err := toml.Decode(line+"\n", &top); err != nil || top.StateDir == "" {
			return "", Problem{Place: Place{File: path, Line: number}, Message: "state_dir: expected a path in quotes, on one line"}
		}
		return anchorPath(filepath.Dir(path), top.StateDir), nil
	}
	return defaultStateDir(path)
}

// defaultStateDir returns the state folder of a config that names none.
func defaultStateDir(path string) (string, error) {
	if dirs := filepath.SplitList(os.Getenv("STATE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0], nil
	}
	base := os.Getenv("XDG_STATE_HOME")
	if base == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", errors.New("there is no home folder to keep the state in: set state_dir")
		}
		base = filepath.Join(home, ".local", "state")
	}
	sum := sha256.Sum256([]byte(path))
	return filepath.Join(base, "logkarp", fmt.Sprintf("%s-%x", strings.TrimSuffix(filepath.Base(path), ".toml"), sum[:4])), nil
}
