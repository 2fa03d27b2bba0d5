package client

import (
	"fmt"
	"testing"
)

func TestOnlyLiteralsThatEveryMatchHasAreRequired(t *testing.T) {
	for source, want := range map[string]string{
		`^user (.*) not found in \S+`: `[" not found in " "user "]`,
		`^(?:red|blue) car(?: park)?`: `[" car"]`,
		`^(?i:error) cars?`:           `[" car"]`,
		`this|other`:                  `[]`,
	} {
		if got := fmt.Sprintf("%q", requiredLiterals(source)); got != want {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}
