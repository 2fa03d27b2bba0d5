package lookback

import (
	"slices"

	"github.com/logkarp/logkarp/configs"
	"github.com/logkarp/logkarp/internal/rules/digest"
	"github.com/logkarp/logkarp/watcher/record"
)

// A Plan is what one config means for searches.
type Plan struct {
	cfg         *configs.Config
	outputFiles []string
	// baselines has one for each rule that looks back, by its name.
	baselines map[string]baseline

	// These two lead from the previous plan to this one. [Ledger.Switch] takes them.
	gains  map[string]hashes
	writes []record.Checkpoint
}

// A baseline is the entries of a rule that are no gain if its next version has them.
type baseline struct {
	known hashes
	// awaited has the hashes of the URLs that have not been fetched since the rule
	// was first seen. What they bring is the rule's first entries.
	awaited []string
}

// Prepare works out what a config's rules have gained since the previous plan. It
// takes time in proportion to their entries, and changes nothing, so it may be called
// from any goroutine. outputFiles are the files that are never to be searched.
func Prepare(previous *Plan, cfg *configs.Config, outputFiles []string) *Plan {
	p := &Plan{cfg: cfg, outputFiles: outputFiles, baselines: map[string]baseline{}, gains: map[string]hashes{}}
	for i := range cfg.Rules {
		if r := &cfg.Rules[i]; r.Lookback > 0 && !r.Silent {
			old, wasSeen := previous.baselines[r.Name]
			p.addRule(r, old, wasSeen)
		}
	}
	for name, old := range previous.baselines {
		if _, stays := p.baselines[name]; !stays {
			p.write(keyOf(name, ruleKey), nil)
			p.writeShards(name, old.known, nil)
		}
	}
	return p
}

func (p *Plan) addRule(r *configs.Rule, old baseline, wasSeen bool) {
	var next baseline
	var arrived [][]string
	lists := [][]string{r.Patterns}
	anyIsMissing := false
	for i, list := range r.Lists {
		url := urlHash(r, i)
		isAwaited := !wasSeen || slices.Contains(old.awaited, url)
		isMissing := i < len(r.ListInfo) && r.ListInfo[i].Missing
		anyIsMissing = anyIsMissing || isMissing
		switch {
		case isAwaited && isMissing:
			next.awaited = append(next.awaited, url)
		case isAwaited:
			arrived = append(arrived, list)
		default:
			lists = append(lists, list)
		}
	}
	entries := hashAll(lists)
	if gained := entries.without(old.known); wasSeen && len(gained) > 0 {
		p.gains[r.Name] = gained
	}
	next.known = entries.with(hashAll(arrived))
	if anyIsMissing {
		// Any of the old entries may be in that list.
		next.known = next.known.with(old.known)
	}
	p.baselines[r.Name] = next

	if !wasSeen || !slices.Equal(old.awaited, next.awaited) {
		p.write(keyOf(r.Name, ruleKey), encodeJSON(storedRule{Name: r.Name, Awaited: next.awaited}))
	}
	p.writeShards(r.Name, old.known, next.known)
}

// urlHash identifies one of a rule's lists by its URL, which is a secret. It returns "" for a file.
func urlHash(r *configs.Rule, list int) string {
	i := list - len(r.PatternFiles)
	if i < 0 || i >= len(r.PatternURLs) {
		return ""
	}
	return digest.Of(0, r.PatternURLs[i]).Hex()
}

func (p *Plan) write(key string, value []byte) {
	p.writes = append(p.writes, record.Checkpoint{Key: key, Value: value})
}

// writeShards writes the shards that differ, so that a small change costs little.
func (p *Plan) writeShards(rule string, old, next hashes) {
	for i := range shardCount {
		if shard := next.shard(i); !slices.Equal(shard, old.shard(i)) {
			p.write(shardKey(rule, i), shard.encode())
		}
	}
}

// rule returns the rule of a name that has a baseline.
func (p *Plan) rule(name string) *configs.Rule {
	return &p.cfg.Rules[slices.IndexFunc(p.cfg.Rules, func(r configs.Rule) bool { return r.Name == name })]
}

// isFileSource reports whether a source is one whose past can be searched.
func (p *Plan) isFileSource(name string) bool {
	for i := range p.cfg.Sources {
		if s := &p.cfg.Sources[i]; s.Name == name {
			return s.Type == configs.TypeFile
		}
	}
	return false
}
