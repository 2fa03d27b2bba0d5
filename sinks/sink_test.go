package sinks

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"testing"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestCheckMakesNoFileButNewDoes(t *testing.T) {
	cfg := configs.Sink{Name: "f", Type: configs.TypeFile, Format: configs.FormatJSON, Path: t.TempDir() + "/hits"}
	testenv.Check(t, Check(cfg))
	if _, err := os.Stat(cfg.Path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after Check: %v", err)
	}
	made, err := New(cfg, io.Discard)
	testenv.Check(t, err)
	_, err = os.Stat(cfg.Path)
	testenv.Check(t, err, made.Close())
}

func TestAProblemNamesItsSink(t *testing.T) {
	broken := sinktest.Webhook("http://127.0.0.1:1")
	broken.Template = "{{jsn .Line}}"
	sinktest.MustShow(t, fmt.Sprint(Check(broken)), `sink "hook": `, `function "jsn" not defined`)
	sinktest.MustShow(t, fmt.Sprint(Check(configs.Sink{Name: "odd", Type: "pigeon"})), `sink "odd": unknown type "pigeon"`)
}

func TestEveryWebhookFormatAsksForTheSameBatchAtARetry(t *testing.T) {
	for _, format := range []string{"json", "slack", "mattermost", "discord", "teams", "telegram", "ntfy", "pagerduty", "alertmanager"} {
		cfg := sinktest.Webhook("http://127.0.0.1:1")
		cfg.Format = format
		made, err := New(cfg, io.Discard)
		testenv.Check(t, err)
		if !made.Limits().RepeatBatch {
			t.Errorf("%s would be retried under another id", format)
		}
	}
}
