package main

import (
	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/schema"
)

// addCompletions tells the shells the values of the flags that have only a few.
func addCompletions(root *cobra.Command) {
	values := map[string][]string{
		"match":    {schema.MatchText, schema.MatchAddress, schema.MatchDomain, schema.MatchHash},
		"severity": {configs.SeverityInfo, configs.SeverityWarning, configs.SeverityError, configs.SeverityCritical},
		"color":    {colorAuto, colorAlways, colorNever},
		"format": {
			configs.FormatText, configs.FormatJSON, configs.FormatAccess, configs.FormatLogfmt, configs.FormatSyslog,
			configs.FormatDocker, configs.FormatCRI, configs.FormatEvent,
		},
	}
	for _, cmd := range root.Commands() {
		for flag, choices := range values {
			if cmd.Flags().Lookup(flag) != nil {
				// This fails only for an unknown flag.
				_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
			}
		}
	}
}
