package replay_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// The oracle works out what each kind of rule sends by brute force, from a list of
// all hits. It shares no code with the product.

// An attempt is one line of sshd's.
type attempt struct {
	at       time.Time
	offset   int
	ip, user string
	count    int
}

var (
	failedLine   = regexp.MustCompile(`Failed password for (?:invalid user )?(\S+) from ([\d.]+)`)
	acceptedLine = regexp.MustCompile(`Accepted \w+ for (\S+) from ([\d.]+)`)
	invalidLine  = regexp.MustCompile(`Invalid user (\S+) from ([\d.]+)`)
	repeatedLine = regexp.MustCompile(`message repeated (\d+) times`)
)

// ruleOn returns a rule whose regex is that of the oracle, grouped by address.
func ruleOn(name string, re *regexp.Regexp, keys string) string {
	named := strings.NewReplacer(`(\S+)`, `(?P<user>\S+)`, `([\d.]+)`, `(?P<ip>[\d.]+)`).Replace(re.String())
	return fmt.Sprintf("[[rule]]\nname = '%s'\nregex = '%s'\ngroup_by = 'ip'\n%s\n", name, named, keys)
}

var everyKindOfRule = ruleOn("threshold", failedLine, "threshold = 5\nwindow = '1m'") +
	ruleOn("distinct", failedLine, "threshold = 3\nwindow = '10m'\ndistinct = 'user'") +
	ruleOn("cooldown", failedLine, "cooldown = '2m'") +
	ruleOn("absent", acceptedLine, "absent_for = '3h'") +
	ruleOn("preceded", failedLine, "preceded_by = { rule = 'invalid', count = 2, within = '5m' }") +
	ruleOn("missing", invalidLine, "not_followed_by = { rule = 'cooldown', within = '2s' }") +
	ruleOn("invalid", invalidLine, "silent = true")

// An oracle holds the lines of a log that is in order of time.
type oracle struct {
	failed, accepted, invalid []attempt
	end                       time.Time
	events                    []string
}

func newOracle(t *testing.T, log string) *oracle {
	o := new(oracle)
	offset := 0
	for line := range strings.Lines(log) {
		var err error
		o.end, err = time.Parse(time.Stamp, line[:len(time.Stamp)])
		testenv.Check(t, err)
		for re, list := range map[*regexp.Regexp]*[]attempt{failedLine: &o.failed, acceptedLine: &o.accepted, invalidLine: &o.invalid} {
			if m := re.FindStringSubmatch(line); m != nil {
				a := attempt{at: o.end, offset: offset, user: m[1], ip: m[2], count: 1}
				if repeated := repeatedLine.FindStringSubmatch(line); repeated != nil {
					a.count, _ = strconv.Atoi(repeated[1])
				}
				*list = append(*list, a)
			}
		}
		offset += len(line)
	}
	return o
}

// expected returns the events of everyKindOfRule, sorted.
func (o *oracle) expected() []string {
	for _, attempts := range byAddress(o.failed) {
		o.thresholds("threshold", attempts, time.Minute, 5, total)
		o.thresholds("distinct", attempts, 10*time.Minute, 3, users)
		o.cooldowns(attempts, 2*time.Minute)
		o.preceded(attempts, 2, 5*time.Minute)
	}
	for _, attempts := range byAddress(o.accepted) {
		o.absences(attempts, 3*time.Hour)
	}
	for _, attempts := range byAddress(o.invalid) {
		o.missing(attempts, 2*time.Second)
	}
	slices.Sort(o.events)
	return o.events
}

func (o *oracle) add(rule, kind string, a attempt, count int) {
	o.events = append(o.events, fmt.Sprint(rule, " ", kind, " ", a.ip, " ", a.offset, " ", max(1, count)))
}

func byAddress(attempts []attempt) map[string][]attempt {
	groups := map[string][]attempt{}
	for _, a := range attempts {
		groups[a.ip] = append(groups[a.ip], a)
	}
	return groups
}

func where(attempts []attempt, keep func(attempt) bool) []attempt {
	return slices.DeleteFunc(slices.Clone(attempts), func(a attempt) bool { return !keep(a) })
}

func total(attempts []attempt) (n int) {
	for _, a := range attempts {
		n += a.count
	}
	return n
}

func users(attempts []attempt) int {
	seen := map[string]bool{}
	for _, a := range attempts {
		seen[a.user] = true
	}
	return len(seen)
}

func (o *oracle) thresholds(rule string, attempts []attempt, window time.Duration, enough int, measure func([]attempt) int) {
	unspent := 0
	for i, last := range attempts {
		n := measure(where(attempts[unspent:i+1], func(a attempt) bool { return last.at.Sub(a.at) <= window }))
		if n >= enough {
			o.add(rule, "threshold", last, n)
			unspent = i + 1
		}
	}
}

func (o *oracle) cooldowns(attempts []attempt, cooldown time.Duration) {
	for len(attempts) > 0 {
		first := attempts[0]
		o.add("cooldown", "match", first, first.count)
		held := where(attempts[1:], func(a attempt) bool { return a.at.Sub(first.at) < cooldown })
		if len(held) > 0 {
			o.add("cooldown", "summary", held[len(held)-1], total(held))
		}
		attempts = attempts[1+len(held):]
	}
}

func (o *oracle) absences(attempts []attempt, absentFor time.Duration) {
	for i, a := range attempts {
		next := o.end
		if i+1 < len(attempts) {
			next = attempts[i+1].at
		}
		if next.Sub(a.at) <= absentFor {
			continue
		}
		o.add("absent", "absent", attempt{ip: a.ip}, 0)
		if i+1 < len(attempts) {
			o.add("absent", "recovered", attempts[i+1], 0)
		}
	}
}

func (o *oracle) preceded(attempts []attempt, enough int, within time.Duration) {
	for _, a := range attempts {
		before := where(o.invalid, func(b attempt) bool { return b.ip == a.ip && b.offset < a.offset && a.at.Sub(b.at) <= within })
		if total(before) >= enough {
			o.add("preceded", "match", a, total(before))
		}
	}
}

func (o *oracle) missing(attempts []attempt, within time.Duration) {
	for len(attempts) > 0 {
		first := attempts[0]
		isInTime := func(a attempt) bool {
			return a.ip == first.ip && a.offset >= first.offset && a.at.Sub(first.at) <= within
		}
		waiting := where(attempts, isInTime)
		if followers := where(o.failed, isInTime); len(followers) > 0 {
			waiting = where(waiting, func(a attempt) bool { return a.offset < followers[0].offset })
		} else if o.end.Sub(first.at) > within {
			o.add("missing", "missing", first, total(waiting))
		}
		attempts = attempts[len(waiting):]
	}
}
