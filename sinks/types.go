package sinks

import (
	"io"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/sinks/internal/command"
	"github.com/logkarp/logkarp/sinks/internal/email"
	"github.com/logkarp/logkarp/sinks/internal/file"
	"github.com/logkarp/logkarp/sinks/internal/nats"
	"github.com/logkarp/logkarp/sinks/internal/stream"
	"github.com/logkarp/logkarp/sinks/internal/webhook"
)

// A sinkType is what is known of a type of sink before one is made.
type sinkType struct {
	construct func(configs.Sink) (Sink, error)
	// opensFiles says that construct changes the file system, so Check must not call it.
	opensFiles bool
	usesStdout bool
}

// sinkTypes has a row for each type of sink.
func sinkTypes(stdout io.Writer) map[string]sinkType {
	return map[string]sinkType{
		configs.TypeCommand: {construct: command.New},
		configs.TypeStdout:  {construct: stream.To(stdout), usesStdout: true},
		configs.TypeFile:    {construct: file.New, opensFiles: true},
		configs.TypeWebhook: {construct: webhook.New},
		configs.TypeNATS:    {construct: nats.New},
		configs.TypeEmail:   {construct: email.New},
	}
}
