package schema

// A RuleSet is all that the rules need to know of a config.
type RuleSet struct {
	Rules []Rule
	// Redact holds the regexes that describe secrets.
	Redact  []string
	Sources []Source
	Sinks   []Sink
}

// A Source is what the rules need to know about a source.
type Source struct {
	Name        string
	MaxLineSize int
	// Format is its format, as the config has it.
	Format string
	// JSON says that its records are meant to be JSON.
	JSON bool
	// Journal says that it reads the systemd journal.
	Journal bool
	// Syslog says that it listens for syslog messages.
	Syslog bool
	// NATSStream is the stream that it reads. It is empty for other types of source.
	NATSStream string
	// MultilineStart is its regex for the first line of a record, if it has one.
	MultilineStart string
}

// A Sink is what the rules need to know about a sink, which is the form in
// which its output could come back as a record.
type Sink struct {
	Name   string
	Output Output
	// Stdout says that it prints to standard output.
	Stdout bool
	// NATS says that it publishes to a NATS subject.
	NATS bool
}

// An Output is the form in which a sink writes events.
type Output uint8

const (
	// OutputJSON has the id of each event in it.
	OutputJSON Output = iota
	// OutputText has a heading in front of each line.
	OutputText
	// OutputRaw is the line and nothing else.
	OutputRaw
	// OutputChat has a title, and quotes each line.
	OutputChat
)
