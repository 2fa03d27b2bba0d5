package pager

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/logkarp/logkarp/sinks/event"
)

// A labelSet is the identity of an alert, so two groups must never have the same.
type labelSet map[string]string

// A displacedLabel is one whose name was taken.
type displacedLabel struct {
	name, value string
	// redundant means that the label which has the name has this value too, as
	// with group_by = ["host"]. Such a label is not sent twice.
	redundant bool
}

// alertLabels returns alertname, severity and host, the rule's labels, and the
// group. Where two want one name, the earlier of these has it. The later gets
// the prefix label_ or group_.
func alertLabels(e *event.Event) labelSet {
	labels := labelSet{"alertname": e.Rule, "severity": e.Severity, "host": e.Host}
	labels.dropEmpty()
	ruleLabels := labelSet(maps.Clone(e.Labels))
	ruleLabels.dropEmpty()

	displaced := labels.add(ruleLabels, "label_")
	displaced = append(displaced, labels.add(e.Group, "group_")...)
	// These come last, so that they take no name from a label that has no rival.
	// Each takes a name whatever its value, so that all groups get the same names.
	var empty []string
	for _, label := range displaced {
		name := labels.freeName(label.name)
		labels[name] = label.value
		if label.redundant {
			labels[name] = ""
		} else if label.value == "" {
			empty = append(empty, name)
		}
	}
	// Alertmanager drops an empty label, which would then pass for a redundant one.
	for _, name := range empty {
		labels[labels.freeName(name+"_empty")] = "true"
	}
	labels.dropEmpty()
	return labels
}

// add sets the labels whose names are free, and returns the others with a prefix.
func (s labelSet) add(pairs map[string]string, prefix string) []displacedLabel {
	earlier := maps.Clone(s)
	var displaced []displacedLabel
	for _, original := range validNamesFirst(pairs) {
		name := labelName(original)
		value := pairs[original]
		_, taken := s[name]
		if taken {
			redundant := value != "" && earlier[name] == value
			displaced = append(displaced, displacedLabel{name: prefix + name, value: value, redundant: redundant})
		} else {
			s[name] = value
		}
	}
	return displaced
}

// freeName returns the wanted name, with a number if that is taken.
func (s labelSet) freeName(wanted string) string {
	name := wanted
	for number := 2; ; number++ {
		_, taken := s[name]
		if !taken {
			return name
		}
		name = fmt.Sprintf("%s_%d", wanted, number)
	}
}

func (s labelSet) dropEmpty() {
	maps.DeleteFunc(s, func(_, value string) bool { return value == "" })
}

// validNamesFirst gives a fixed order, in which a_b comes before a.b.
func validNamesFirst(pairs map[string]string) []string {
	var valid, others []string
	for _, name := range slices.Sorted(maps.Keys(pairs)) {
		if labelName(name) == name {
			valid = append(valid, name)
		} else {
			others = append(others, name)
		}
	}
	return append(valid, others...)
}

// labelName makes name match [a-zA-Z_][a-zA-Z0-9_]*.
func labelName(name string) string {
	name = strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
			return r
		}
		return '_'
	}, name)
	if name == "" || name[0] <= '9' {
		return "_" + name
	}
	return name
}
