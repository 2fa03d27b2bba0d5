package corpus

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A LabelledLog is a log whose lines Loghub's authors have grouped by template.
// The three slices have an entry for each line.
type LabelledLog struct {
	Name     string
	Labels   []string // the id of the line's template
	Messages []string // the line without its header
	Lines    []string // the whole line
}

// LoadLabelled reads the labelled logs. There are none if Variable is unset.
func LoadLabelled() ([]LabelledLog, error) {
	dir := os.Getenv(Variable)
	if dir == "" {
		return nil, nil
	}
	files, err := os.ReadDir(filepath.Join(dir, "labels"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Variable, err)
	}
	var logs []LabelledLog
	for _, file := range files {
		log, err := loadLabelledLog(dir, strings.TrimSuffix(file.Name(), ".tsv"))
		if err != nil {
			return nil, err
		}
		logs = append(logs, log)
	}
	return logs, nil
}

func loadLabelledLog(dir, name string) (LabelledLog, error) {
	path := filepath.Join(dir, "labels", name+".tsv")
	rows, err := readLines(path)
	if err != nil {
		return LabelledLog{}, err
	}
	lines, err := readLines(filepath.Join(dir, "logs", name+"_2k.log"))
	if err != nil {
		return LabelledLog{}, err
	}
	if len(rows) != len(lines) {
		return LabelledLog{}, fmt.Errorf("%s: %d labels for a log of %d lines", path, len(rows), len(lines))
	}
	log := LabelledLog{Name: name, Lines: lines}
	for i, row := range rows {
		label, message, ok := strings.Cut(row, "\t")
		if !ok {
			return LabelledLog{}, fmt.Errorf("%s:%d: no tab after the label", path, i+1)
		}
		log.Labels = append(log.Labels, label)
		log.Messages = append(log.Messages, message)
	}
	return log, nil
}

func readLines(path string) ([]string, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var lines []string
	for line := range strings.Lines(string(text)) {
		lines = append(lines, strings.TrimRight(line, "\r\n"))
	}
	return lines, nil
}

// Accuracy returns Loghub's grouping accuracy for a group given to each line:
// the share of lines whose group has exactly the lines that share their label.
func (l LabelledLog) Accuracy(groups []string) float64 {
	type pair struct{ label, group string }
	labelSizes := map[string]int{}
	groupSizes := map[string]int{}
	pairSizes := map[pair]int{}
	for i, label := range l.Labels {
		labelSizes[label]++
		groupSizes[groups[i]]++
		pairSizes[pair{label, groups[i]}]++
	}
	right := 0
	for p, size := range pairSizes {
		isWholeLabel := size == labelSizes[p.label]
		isWholeGroup := size == groupSizes[p.group]
		if isWholeLabel && isWholeGroup {
			right += size
		}
	}
	return float64(right) / float64(len(l.Labels))
}
