package main

import (
	"errors"
	"runtime/debug"
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/configs/charset"
	"github.com/logkarp/logkarp/internal/daemon"
	"github.com/logkarp/logkarp/internal/rules"
	"github.com/logkarp/logkarp/internal/scan"
)

// A scanPlan says what a scan reads, and with which rules.
type scanPlan struct {
	set    *rules.Set
	inputs []scan.Input
	// hasSeveralFiles says that there may be more than one, so that output has to name them.
	hasSeveralFiles bool
	// hasAllLists is false if a list could not be fetched, and there is no copy of it.
	hasAllLists bool
}

// planScan reads the paths, or else the config's sources, or else standard input.
func (a *app) planScan(flags *scanFlags, paths []string) (plan scanPlan, err error) {
	load, err := flags.loadOptions(len(paths) > 0)
	if err != nil {
		return plan, err
	}
	// Nearly all that loading allocates stays in use, so collecting is wasted.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	cfg, err := configs.Load(load)
	if err != nil {
		return plan, err
	}
	plan.hasAllLists = daemon.FetchLists(cfg, load.Path, a.log)
	a.logProblems(cfg.Warnings)
	if len(load.Rules) > 0 && len(cfg.Rules) > len(load.Rules) {
		a.log.Info("-e and -f add a rule to those of the config, whose hits are selected too")
	}
	hasOwnSources := len(cfg.Sources) > len(load.Sources)
	switch {
	case len(paths) > 0:
		plan.inputs, plan.hasSeveralFiles = a.inputsOfPaths(cfg, paths, flags, load.BuiltinRules)
		plan.hasSeveralFiles = plan.hasSeveralFiles || len(paths) > 1
	case !hasOwnSources:
		plan.inputs, _ = a.inputsOfPaths(cfg, []string{scan.StdinPath}, flags, false)
	case flags.format != "":
		err = errors.New("--format applies to paths, and the sources of " + load.Path + " have their own format")
	default:
		plan.inputs, err = inputsOfSources(cfg, load.Path, flags.replay)
		// A replay also reads the rotations of a log that is gone.
		if err == nil && !flags.replay && !flags.grep.noMessages {
			a.logProblems(daemon.PathWarnings(cfg))
		}
		plan.hasSeveralFiles = len(plan.inputs) > 1
		plan.inputs = slices.DeleteFunc(plan.inputs, func(in scan.Input) bool {
			return in.Path != scan.StdinPath && !flags.grep.walk.Files.AdmitsPath(in.Path)
		})
	}
	if err != nil {
		return plan, err
	}
	if !flags.replay {
		a.ignoreTiming(cfg, load.BuiltinRules)
	}
	plan.set, err = daemon.Compile(cfg, load.Path)
	return plan, err
}

func (a *app) logProblems(warnings []configs.Problem) {
	for _, w := range warnings {
		a.log.Warn(w.Error())
	}
}

// ignoreTiming readies a config for a plain scan, and says so if that makes a difference.
func (a *app) ignoreTiming(cfg *configs.Config, builtin bool) {
	if slices.ContainsFunc(cfg.Rules, func(r configs.Rule) bool { return r.Timed() }) {
		a.log.Info("a plain scan prints every hit, and ignores the timing of rules; --replay prints what they would have sent")
	}
	// Without its precursors, the built-in rule for a break-in would take every login for one.
	cfg.Rules = slices.DeleteFunc(cfg.Rules, func(r configs.Rule) bool { return r.Silent || builtin && r.InSequence() })
}

// inputsOfPaths also makes the paths the config's only sources, so that every rule applies to them.
// Only in a replay does a path that the config covers keep to the rules of its sources.
func (a *app) inputsOfPaths(cfg *configs.Config, paths []string, flags *scanFlags, builtin bool) (inputs []scan.Input, hasFolders bool) {
	plain := configs.Source{Name: cliName, Type: configs.TypeFile, Format: configs.FormatText, Encoding: charset.Auto, MaxLineSize: configs.DefaultMaxLineSize}
	if builtin && flags.replay {
		plain.Multiline = configs.MultilineTraces // This is what run does with only paths.
	}
	walk := flags.grep.walk
	walk.Output = a.stdout
	inputs, hasFolders = walk.Inputs(paths, plain)
	own := slices.DeleteFunc(cfg.Sources, func(s configs.Source) bool { return s.Place.File == "" })
	cfg.Sources = nil
	warned := false
	for i := range inputs {
		source, isSure := scan.SourceFor(inputs[i].Path, own, plain, flags.replay)
		switch {
		case flags.format != "":
			source.Format = flags.format
		case builtin && flags.replay:
			source.Format, _ = formatOfFile(inputs[i].Path)
		case !isSure && !warned:
			warned = true
			a.log.Warn("the path fits none of the config's sources, and is read as plain text; --format says otherwise", "path", inputs[i].Path)
		}
		inputs[i].Sources = []configs.Source{source}
		if covering := scan.Covering(inputs[i].Path, own); flags.replay && len(covering) > 0 {
			inputs[i].Sources = nil
			for _, s := range covering {
				source.Name = s.Name
				inputs[i].Sources = append(inputs[i].Sources, source)
			}
		}
		for _, source := range inputs[i].Sources {
			if !slices.ContainsFunc(cfg.Sources, func(s configs.Source) bool { return s.Name == source.Name && scan.ReadsAlike(s, source) }) {
				cfg.Sources = append(cfg.Sources, source)
			}
		}
	}
	for i := range cfg.Rules {
		if r := &cfg.Rules[i]; flags.replay && len(r.Sources) > 0 {
			r.Sources = append(slices.Clip(r.Sources), cliName)
		} else {
			r.Sources = nil
		}
	}
	return inputs, hasFolders
}

func inputsOfSources(cfg *configs.Config, configPath string, withRotations bool) ([]scan.Input, error) {
	readable := func(s configs.Source) bool { return s.Type == configs.TypeFile || s.Type == configs.TypeStdin }
	if !slices.ContainsFunc(cfg.Sources, readable) {
		return nil, errors.New(configPath + " has no file source: give paths, or - for standard input")
	}
	var outputFiles []string
	for _, s := range cfg.Sinks {
		if s.Path != "" {
			outputFiles = append(outputFiles, s.Path)
		}
	}
	inputs := scan.FromSources(cfg.Sources, outputFiles, withRotations)
	if len(inputs) == 0 {
		return nil, errors.New("no file matches the sources of " + configPath)
	}
	return inputs, nil
}
