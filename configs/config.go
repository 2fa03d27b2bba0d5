// Package configs loads and validates logkarp's TOML configuration.
//
// [Load] reports every problem of a config at once, each with its file and
// line. A config that it returns is complete: defaults are filled in, paths
// are absolute, ${NAME} is expanded, and pattern lists are read.
//
// The struct tags are the schema. Beside the key's name, "for" lists the types
// of source or sink that take the key, and "is" says how its value is treated:
//
//   - A "path" or a "glob" starts at the folder of the file that has it.
//   - An "input" is a path, and a change to that file reloads the config.
//   - An "optional" duration may be zero, which turns its feature off.
//   - A "regex" has to compile.
//   - A "number" is a string that may also be written without quotes.
//   - In a "secret", ${NAME} is expanded, as it otherwise is only in sources and sinks.
//   - In a "name", as in a regex, ${NAME} is not expanded.
package configs

import (
	"time"

	"github.com/logkarp/logkarp/configs/schema"
)

// DefaultPath is the config that applies when nothing else is given.
const DefaultPath = "/etc/logkarp/logkarp.toml"

// These are the defaults of max_queue_size, max_line_size and timeout.
const (
	DefaultMaxQueueSize Size = 1 << 30
	DefaultMaxLineSize  Size = 1 << 20
	DefaultTimeout           = 10 * time.Second
)

// These are the defaults of history and history_size.
const (
	DefaultHistory          = 7 * 24 * time.Hour
	DefaultHistorySize Size = 32 << 20
)

// A Config is a config file together with the files that it includes.
type Config struct {
	StateDir     string   `toml:"state_dir" is:"path"`
	Include      []string `toml:"include" is:"glob"`
	MaxQueueSize Size     `toml:"max_queue_size"`
	Redact       []string `toml:"redact" is:"regex"`
	HTTP         HTTP     `toml:"http"`
	Web          Web      `toml:"web"`
	// Notify names the sinks that are told of logkarp's own trouble.
	Notify       []string `toml:"notify"`
	HeartbeatURL string   `toml:"heartbeat_url" is:"secret"`
	// History is zero if none is kept.
	History     time.Duration `toml:"history" is:"optional"`
	HistorySize Size          `toml:"history_size"`

	Sources []Source `toml:"source"`
	Rules   []Rule   `toml:"rule"`
	Sinks   []Sink   `toml:"sink"`

	// Warnings are things that are allowed, but probably not meant.
	Warnings []Problem
	// Inputs are the files that the config was made from.
	Inputs Inputs
}

// HTTP configures the server of /metrics and /healthz.
type HTTP struct {
	Listen string `toml:"listen"`
}

// Web configures the page that shows what has fired.
type Web struct {
	// Listen is empty if there is no page.
	Listen string `toml:"listen"`
	// Token is empty if the daemon is to make one.
	Token string `toml:"token" is:"secret"`
	// URL is where people reach the page. If it is set, messages link to their event.
	URL string `toml:"url"`
}

// Size is a number of bytes, written like "64MiB".
type Size int64

// These are the types of sources and sinks.
const (
	TypeFile    = "file"
	TypeStdin   = "stdin"
	TypeJournal = "journal"
	TypeSyslog  = "syslog"
	TypeNATS    = "nats"
	TypeStdout  = "stdout"
	TypeWebhook = "webhook"
	TypeEmail   = "email"
	TypeCommand = "command"
)

// These are the formats of sources and sinks.
const (
	FormatText   = "text"
	FormatJSON   = "json"
	FormatDocker = "docker"
	FormatCRI    = "cri"
	FormatEvent  = "event"
	FormatAccess = "access"
	FormatLogfmt = "logfmt"
	FormatSyslog = "syslog"
	FormatRaw    = "raw"

	FormatSlack        = "slack"
	FormatMattermost   = "mattermost"
	FormatDiscord      = "discord"
	FormatTeams        = "teams"
	FormatTelegram     = "telegram"
	FormatNtfy         = "ntfy"
	FormatPagerDuty    = "pagerduty"
	FormatAlertmanager = "alertmanager"
)

// These are the values of start, reader and when_full.
const (
	StartEnd       = "end"
	StartBeginning = "beginning"
	ReaderBlock    = "block"
	ReaderTail     = "tail"
	FullBlock      = "block"
	FullDropOldest = "drop_oldest"
)

// MultilineTraces is the value of multiline that joins stack traces.
const MultilineTraces = "traces"

// These are the severities of a rule.
const (
	SeverityInfo     = "info"
	SeverityWarning  = "warning"
	SeverityError    = "error"
	SeverityCritical = "critical"
)

// A Source is a place that records come from.
type Source struct {
	Name           string `toml:"name" is:"name"`
	Type           string `toml:"type"`
	Format         string `toml:"format" for:"file stdin nats journal syslog"`
	MaxLineSize    Size   `toml:"max_line_size"`
	Start          string `toml:"start" for:"file journal nats"`
	Encoding       string `toml:"encoding" for:"file stdin nats"`
	MultilineStart string `toml:"multiline_start" for:"file stdin nats" is:"regex"`
	Multiline      string `toml:"multiline" for:"file stdin nats"`
	// MultilineWait is zero for the default of one second.
	MultilineWait time.Duration `toml:"multiline_wait" for:"file stdin"`

	// These three are empty for their defaults: any known form, the usual keys,
	// and the machine's zone.
	TimeFormat string `toml:"time_format"`
	TimeField  string `toml:"time_field"`
	TimeZone   string `toml:"time_zone"`

	Paths   []string `toml:"paths" for:"file" is:"glob"`
	Exclude []string `toml:"exclude" for:"file"`
	// Reader is empty if the kind of file is to decide.
	Reader string `toml:"reader" for:"file"`
	// RotatedPaths are further places where rotations of Paths are looked for.
	RotatedPaths []string `toml:"rotated_paths" for:"file" is:"glob"`

	Units     []string `toml:"units" for:"journal"`
	Directory string   `toml:"directory" for:"journal" is:"path"`

	Listen string `toml:"listen" for:"syslog"`

	Stream     string `toml:"stream" for:"nats"`
	Consumer   string `toml:"consumer" for:"nats"`
	Subject    string `toml:"subject" for:"nats"`
	Connection `for:"nats"`

	Place Place
}

// A Rule says which records are worth an event, and where it goes.
type Rule = schema.Rule

// A Sequence ties a rule to the hits of another.
type Sequence = schema.Sequence

// A Sink is a place that events go to.
type Sink struct {
	Name string `toml:"name" is:"name"`
	Type string `toml:"type"`
	// Format is empty for the implied stdout sink, which adapts to a terminal.
	Format   string `toml:"format" for:"stdout file webhook"`
	WhenFull string `toml:"when_full"`

	// These choose the sink's events. Each is empty for all.
	MinSeverity string   `toml:"min_severity"`
	Rules       []string `toml:"rules" is:"name"`
	Kinds       []string `toml:"kinds"`
	// TimeZone is that of QuietHours. It is empty for the machine's.
	QuietHours []string `toml:"quiet_hours"`
	TimeZone   string   `toml:"time_zone"`
	// Digest is the least time between two messages, for email and chats.
	Digest time.Duration `toml:"digest" for:"email webhook"`

	From string   `toml:"from" for:"email"`
	To   []string `toml:"to" for:"email"`

	// Command is a program, and then a template for each of its arguments.
	Command []string `toml:"command" for:"command" is:"name"`

	Path string `toml:"path" for:"file" is:"path"`

	Template   string            `toml:"template" for:"webhook"`
	Headers    map[string]string `toml:"headers" for:"webhook"`
	Secret     string            `toml:"secret" for:"webhook"`
	ChatID     string            `toml:"chat_id" for:"webhook" is:"number"`
	Topic      string            `toml:"topic" for:"webhook"`
	RoutingKey string            `toml:"routing_key" for:"webhook"`
	Timeout    time.Duration     `toml:"timeout" for:"webhook nats email command"`

	Subject    string `toml:"subject" for:"nats"`
	Connection `for:"webhook nats email"`

	// SubjectInID adds Subject to each Nats-Msg-Id. Load sets it where an earlier
	// sink has another subject, so that a stream with both keeps both copies.
	SubjectInID bool
	// WebURL is the url of [web], which Load copies here. It may be empty.
	WebURL string

	Place Place
}

// A Connection says how to reach a server, and how to prove who is calling.
// URL and Token are secrets.
type Connection struct {
	URL             string `toml:"url"`
	CAFile          string `toml:"ca_file" is:"input"`
	CertFile        string `toml:"cert_file" is:"input"`
	KeyFile         string `toml:"key_file" is:"input"`
	CredentialsFile string `toml:"credentials_file" for:"nats" is:"input"`
	Token           string `toml:"token" for:"nats"`
}
