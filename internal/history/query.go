package history

import (
	"bytes"
	"encoding/json"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/logkarp/logkarp/internal/redact"
	"github.com/logkarp/logkarp/sinks/event"
)

// A query applies a filter to lines, the cheapest tests first. It judges text
// after redaction, so that a search cannot confirm a guess at a secret.
type query struct {
	// filter has its Text in lower case.
	filter Filter
	redact func(*event.Event) bool
	// clue is a part of the text that must be in an event's JSON, in some case.
	clue []byte
	// lowered is the buffer for a line in lower case.
	lowered []byte

	// These remember what was made of each name, since few differ.
	rules, severities, hosts map[string]verdict
}

// A verdict is a name as it is shown, and whether the filter admits it.
type verdict struct {
	name     string
	admitted bool
}

// A summary is what a query has read from the head of an event.
type summary struct {
	time                 time.Time
	severity, rule, host string
}

func (r *Reader) newQuery(f Filter) (*query, error) {
	if err := f.Check(); err != nil {
		return nil, err
	}
	maxAge := readMaxAge(r.dir)
	oldest := time.Now().Add(-maxAge)
	if maxAge > 0 && f.Since.Before(oldest) {
		f.Since = oldest
	}
	f.Text = strings.ToLower(f.Text)
	return &query{
		filter: f, redact: r.Redact, clue: clueOf(f.Text),
		rules: map[string]verdict{}, severities: map[string]verdict{}, hosts: map[string]verdict{},
	}, nil
}

// clueOf returns the longest part of a text that JSON writes as it is, and that
// cannot have come from a mask.
func clueOf(text string) []byte {
	mask := strings.ToLower(redact.Mask)
	endsPart := func(c rune) bool {
		return c < ' ' || c > '~' || strings.ContainsRune(`"\`+mask[:1]+mask[len(mask)-1:], c)
	}
	clue := ""
	for part := range strings.FieldsFuncSeq(text, endsPart) {
		if len(part) > len(clue) && !strings.Contains(mask, part) {
			clue = part
		}
	}
	return []byte(clue)
}

// screen reports whether a line may be an event that the filter chooses. Unless
// the filter has a text, that is certain.
func (q *query) screen(line []byte) (summary, bool) {
	h, ok := parseHead(line)
	if !ok || !q.filter.admitsTime(h.time) {
		return summary{}, false
	}
	rule := remember(q.rules, h.rule, q.judgeRule)
	severity := remember(q.severities, h.severity, q.judgeSeverity)
	host := remember(q.hosts, h.host, q.judgeHost)
	admitted := rule.admitted && severity.admitted && host.admitted && q.hasClue(line)
	return summary{time: h.time, severity: severity.name, rule: rule.name, host: host.name}, admitted
}

func remember(verdicts map[string]verdict, name []byte, judge func(string) verdict) verdict {
	v, known := verdicts[string(name)]
	if !known {
		v = judge(string(name))
		verdicts[string(name)] = v
	}
	return v
}

func (q *query) judgeRule(rule string) verdict {
	return verdict{name: rule, admitted: q.filter.admitsRule(rule)}
}

func (q *query) judgeSeverity(severity string) verdict {
	return verdict{name: severity, admitted: severityRank(severity) >= severityRank(q.filter.Severity)}
}

func (q *query) judgeHost(host string) verdict {
	e := &event.Event{Host: host}
	if q.redact != nil {
		q.redact(e)
	}
	return verdict{name: e.Host, admitted: q.filter.Host == "" || q.filter.Host == e.Host}
}

func (q *query) hasClue(line []byte) bool {
	if len(q.clue) == 0 {
		return true
	}
	q.lowered = append(q.lowered[:0], line...)
	for i, c := range q.lowered {
		if 'A' <= c && c <= 'Z' {
			q.lowered[i] = c + 'a' - 'A'
		}
	}
	return bytes.Contains(q.lowered, q.clue)
}

// decode returns the event of a line that has passed screen. It returns nil if
// the line is damaged, or the event lacks the filter's text.
func (q *query) decode(line []byte) *event.Event {
	e := new(event.Event)
	if err := json.Unmarshal(line, e); err != nil {
		return nil
	}
	if q.redact != nil {
		q.redact(e)
	}
	if q.filter.Text != "" && !hasText(e, q.filter.Text) {
		return nil
	}
	return e
}

// confirm reports whether a line that has passed screen has the filter's text.
// It decodes the line only if it must.
func (q *query) confirm(line []byte) bool {
	if q.filter.Text == "" {
		return true
	}
	if q.redact == nil && strings.Contains(strings.ToLower(gjson.GetBytes(line, "line").Str), q.filter.Text) {
		return true
	}
	return q.decode(line) != nil
}

// offer yields a line's event if the filter chooses it, and reports whether to go on.
func (q *query) offer(line []byte, yield func(*event.Event) bool) bool {
	if _, ok := q.screen(line); !ok {
		return true
	}
	e := q.decode(line)
	return e == nil || yield(e)
}
