package rules

import (
	"slices"
	"strings"
	"testing"
)

func TestAFieldThatTheLogSpellsOtherwiseIsPointedOutOnce(t *testing.T) {
	const line = `{"msg":"x","Level":"x","http":{"status":500},"tags":["x"],"user":"x","users":2,"duration":3}`
	for rule, similar := range map[string]string{
		"patterns = 'x'\nfield = 'message'":                     "msg",
		"patterns = 'x'\nfield = 'level'":                       "Level",
		"where = 'status >= 500'":                               "http.status",
		"where = 'http.stauts >= 500'":                          "http.status",
		"patterns = 'x'\ncooldown = '1m'\ngroup_by = 'duraton'": "duration",
		"patterns = 'x'\nfield = 'http'":                        "",
		"patterns = 'x'\nfield = 'user'":                        "",
		"patterns = 'x'\nfield = 'tags.1'":                      "",
		"patterns = 'x'\nfield = 'error.stack'":                 "", // Only a rare record may have it.
		"patterns = 'x'\nfield = 'error.msg'":                   "",
		"regex = '(?P<level>x)'\nwhere = 'level == \"x\"'":      "",
	} {
		r := newFormatRig(t, "json", rule)
		r.read(line)
		r.read(line, `{"other":1}`)
		log := r.log.String()
		if similar == "" && log != "" || similar != "" && strings.Count(log, "similar="+similar+" ") != 1 {
			t.Errorf("%s: got %q, want one warning that names %q", rule, log, similar)
		}
	}
}

func TestAFieldOfLogfmtIsCheckedToo(t *testing.T) {
	r := newFormatRig(t, "logfmt", "where = 'level == \"error\"'")
	r.read(slices.Repeat([]string{"lvl=error msg=x"}, 3)...)
	if log := r.log.String(); strings.Count(log, "field=level similar=lvl") != 1 {
		t.Errorf("got %q", log)
	}
}
