package shape

import (
	"fmt"
	"testing"
)

func TestATraceHasTheShapeOfItsErrorAndWhereThatCameFrom(t *testing.T) {
	python := func(before, function string, line int, err string) string {
		return fmt.Sprintf("%s\nTraceback (most recent call last):\n  File \"/srv/shop.py\", line %d, in %s\n    pay()\n%s", before, line, function, err)
	}
	const want = "KeyError: <*> in checkout"
	for _, same := range []string{python("order 7 failed", "checkout", 10, "KeyError: 7"), python("cache is warm", "checkout", 12, "KeyError: 1042")} {
		if got := OfRecord("", same); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for _, other := range []string{python("order 7 failed", "refund", 10, "KeyError: 7"), python("order 7 failed", "checkout", 10, "ValueError: 7")} {
		if got := OfRecord("", other); got == want {
			t.Errorf("%q has the same shape", other)
		}
	}
}

func TestAMessageWithAHeaderHasTheShapeOfItsLineInAFile(t *testing.T) {
	if got, want := OfRecord("shop", "order 7 failed"), Of("Jan  5 09:30:00 web1 shop[977]: order 8 failed"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
