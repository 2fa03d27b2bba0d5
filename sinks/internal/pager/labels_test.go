package pager

import (
	"fmt"
	"maps"
	"testing"

	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

func TestOnlyALabelWhoseNameIsTakenIsRenamed(t *testing.T) {
	for _, c := range []struct{ labels, group, want labelSet }{
		{labelSet{"team": "ops", "none": ""}, labelSet{"job.name": "db", "user": ""}, labelSet{"team": "ops", "job_name": "db"}},
		{nil, labelSet{"host": "web1"}, labelSet{}},
		{nil, labelSet{"severity": "high"}, labelSet{"group_severity": "high"}},
		{nil, labelSet{"alertname": ""}, labelSet{"group_alertname_empty": "true"}},
		{labelSet{"severity": "page"}, nil, labelSet{"label_severity": "page"}},
		{labelSet{"team": "ops"}, labelSet{"team": "web"}, labelSet{"team": "ops", "group_team": "web"}},
		{nil, labelSet{"a.b": "1", "a_b": "2", "a-b": "3"}, labelSet{"a_b": "2", "group_a_b": "3", "group_a_b_2": "1"}},
		{nil, labelSet{"host": "x", "group_host": "y"}, labelSet{"group_host": "y", "group_host_2": "x"}},
	} {
		e := sinktest.Event("")
		e.Labels = c.labels
		e.Group = c.group
		maps.Copy(c.want, labelSet{"alertname": "ssh-guessing", "severity": "warning", "host": "web1"})
		got := alertLabels(e)
		if !maps.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestNoTwoGroupsOfARuleHaveTheSameLabels(t *testing.T) {
	names := []string{"severity", "group_severity", "group.severity", "group_severity_empty", "a.b", "a-b", "a b"}
	values := []string{"", "warning", "true"}
	groups := []map[string]string{{}}
	for _, name := range names {
		var longer []map[string]string
		for _, group := range groups {
			for _, value := range values {
				next := maps.Clone(group)
				next[name] = value
				longer = append(longer, next)
			}
		}
		groups = longer
	}
	for _, ruleLabels := range []map[string]string{nil, {"a_b": "warning"}} {
		seen := map[string]map[string]string{}
		for _, group := range groups {
			e := sinktest.Event("")
			e.Labels = ruleLabels
			e.Group = group
			labels := fmt.Sprint(alertLabels(e))
			if seen[labels] != nil {
				t.Fatalf("%q and %q are both %s", seen[labels], group, labels)
			}
			seen[labels] = group
		}
	}
}
