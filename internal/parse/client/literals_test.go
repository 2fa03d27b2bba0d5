package client

import "testing"

func TestOnlyLiteralsThatEveryMatchHasAreRequired(t *testing.T) {
	for _, c := range []struct {
		source, text string
		want         bool
	}{
		{`^user (.*) not found`, "user x not found", true},
		{`^user (.*) not found`, "user x found", false},
		{`(red|blue) car(?: park)?`, "blue car", true},
		{`(red|blue) car(?: park)?`, "green car park", false},
		{`(?i:error) cars?`, "ERROR car", true},
		{`(?:stop|\d+)!`, "7!", true},
	} {
		if got := literalTest(c.source)([]byte(c.text)); got != c.want {
			t.Errorf("%s in %q: got %v", c.source, c.text, got)
		}
	}
}

func TestAFailedLoginToARealAccountNeedsNoRegex(t *testing.T) {
	if mayHaveSpans([]byte("Jan  5 09:30:00 web1 sshd[8]: Failed password for root from 198.51.100.7 port 40022 ssh2")) {
		t.Error("a form has all its literals in the line")
	}
}
