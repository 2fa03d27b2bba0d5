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

func TestAnErrorFromALibraryIsToldByTheFunctionThatCalledIt(t *testing.T) {
	for text, want := range map[string]string{
		"Traceback (most recent call last):\n" +
			"  File \"/srv/shop.py\", line 3, in charge\n" +
			"  File \"/srv/env/lib/python3.12/site-packages/bank.py\", line 5, in post\n" +
			"  File \"/usr/lib/python3.12/socket.py\", line 8, in connect\n" +
			"TimeoutError: timed out": "TimeoutError: timed out in connect, called from charge",
		"java.io.EOFException\n\tat java.base/java.io.In.read(In.java:1)\n\tat shop.Cart.load(Cart.java:2)": "java.io.EOFException in java.io.In.read, called from shop.Cart.load",
		"Error: gone\n    at openSync (node:fs:573:18)\n    at load (/srv/cart.js:5:15)":                    "Error: gone in openSync, called from load",
		"Error: gone\n    at get (/srv/node_modules/a/b.js:1:2)\n    at run (node:internal/x:5:15)":         "Error: gone in get",
	} {
		if got := OfRecord("", text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAContainersIDAsTheProgramIsNoPartOfAShape(t *testing.T) {
	if got, want := OfRecord("3f2a9c81b7d4", "order 7 failed"), "<*>: order <*> failed"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
