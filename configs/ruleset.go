package configs

import "github.com/logkarp/logkarp/configs/schema"

// RuleSet returns the part of the config that the rules are compiled from.
func (c *Config) RuleSet() schema.RuleSet {
	set := schema.RuleSet{Rules: c.Rules, Redact: c.Redact}
	for _, s := range c.Sources {
		set.Sources = append(set.Sources, schema.Source{
			Name:           s.Name,
			MaxLineSize:    int(s.MaxLineSize),
			Format:         s.Format,
			JSON:           s.Format == FormatJSON,
			Journal:        s.Type == TypeJournal,
			Syslog:         s.Type == TypeSyslog,
			NATSStream:     s.Stream,
			MultilineStart: s.MultilineStart,
		})
	}
	for _, s := range c.Sinks {
		set.Sinks = append(set.Sinks, schema.Sink{
			Name:   s.Name,
			Output: outputOf(s),
			Stdout: s.Type == TypeStdout,
			NATS:   s.Type == TypeNATS,
		})
	}
	return set
}

func outputOf(s Sink) schema.Output {
	switch {
	case s.Format == FormatRaw:
		return schema.OutputRaw
	// With no format, a terminal gets text. JSON is recognised in any case.
	case s.Format == FormatText, s.Type == TypeStdout && s.Format == "":
		return schema.OutputText
	case s.Type == TypeEmail, s.Type == TypeWebhook && s.Format != FormatJSON:
		return schema.OutputChat
	default:
		return schema.OutputJSON
	}
}
