package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/logkarp/logkarp/configs"
)

// manCommand writes the man page for the packages. It is one page for all
// commands, made of their help texts, so it cannot fall behind.
func (a *app) manCommand() *cobra.Command {
	return &cobra.Command{
		Use: "man", Hidden: true, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(a.stdout, manPage(cmd.Root()))
			return err
		},
	}
}

func manPage(root *cobra.Command) string {
	var page strings.Builder
	roff := strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n.", "\n\\&.").Replace
	describe := func(cmd *cobra.Command) {
		text := cmd.Long
		if text == "" {
			text = cmd.Short + "."
		}
		fmt.Fprintf(&page, "%s\n", strings.ReplaceAll(roff(text), "\n\n", "\n.PP\n"))
		for _, verbatim := range []string{cmd.LocalFlags().FlagUsagesWrapped(72), cmd.Example} {
			if verbatim != "" {
				fmt.Fprintf(&page, ".PP\n.nf\n%s\n.fi\n", roff(strings.TrimRight(verbatim, "\n")))
			}
		}
	}
	fmt.Fprintf(&page, ".TH LOGKARP 1 \"\" \"logkarp %s\" \"User Commands\"\n.SH NAME\nlogkarp \\- %s\n", roff(version()), strings.ToLower(root.Short))
	page.WriteString(".SH SYNOPSIS\n.B logkarp\n.I command\n[flags]\n.SH DESCRIPTION\n")
	describe(root)
	page.WriteString(".SH COMMANDS\n")
	for _, cmd := range root.Commands() {
		if cmd.IsAvailableCommand() {
			fmt.Fprintf(&page, ".SS \"logkarp %s\"\n", roff(cmd.Use))
			describe(cmd)
		}
	}
	fmt.Fprintf(&page, ".SH FILES\n.TP\n%s\nThe default config.\n.TP\n/usr/share/doc/logkarp\nThe manual, with every config key.\n", configs.DefaultPath)
	return page.String()
}
