package replay

import (
	"slices"

	"github.com/logkarp/logkarp/internal/lazy"
	"github.com/logkarp/logkarp/internal/rules/timed"
	"github.com/logkarp/logkarp/internal/scan"
)

// rotationSuffix matches a number or a date at the end of a name, and an archive's extension.
var rotationSuffix = lazy.Regexp(`[-._][-._0-9]*[0-9](\.(gz|zst|bz2|xz|lz4|zip))?$`)

// logsOfRotations maps the path of each input that is a rotation of another to that one's path.
func logsOfRotations(inputs []scan.Input) map[string]string {
	isInput := map[string]bool{}
	for _, in := range inputs {
		isInput[in.Path] = true
	}
	logs := map[string]string{}
	for _, in := range inputs {
		if log := rotationSuffix().ReplaceAllString(in.Path, ""); log != in.Path && isInput[log] {
			logs[in.Path] = log
		}
	}
	return logs
}

// groupByLog puts the hits of a rotation in the groups of its log, since the
// daemon would have read them under that path.
func (s *partSearch) groupByLog(hits []timed.Hit) {
	log, isRotation := s.logs[s.input.Path]
	if !isRotation {
		return
	}
	for _, h := range hits {
		i := slices.Index(s.Set.Rules()[h.Rule].GroupBy, "path")
		if i < 0 || len(h.Group) == 0 || h.Group[i] != s.input.Path {
			continue
		}
		h.Group[i] = log
		if h.Event.Group["path"] == s.input.Path { // Otherwise it is redacted, and stays so.
			h.Event.Group["path"] = log
		}
	}
}
