package corpus

import (
	"strings"
	"testing"
)

func TestAccuracyCountsOnlyExactGroups(t *testing.T) {
	log := LabelledLog{Labels: strings.Split("aabc", "")}
	for groups, want := range map[string]float64{"xxyz": 1, "wxyz": 0.5, "xxxz": 0.25, "xxxx": 0} {
		if got := log.Accuracy(strings.Split(groups, "")); got != want {
			t.Errorf("the accuracy of %s is %v, want %v", groups, got, want)
		}
	}
}
