package trace

import (
	"os"
	"strings"
	"testing"
)

// The samples are what the runtimes have printed. Only those of .NET are typed.
func sample(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name + ".txt")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestASummaryHasTheErrorItsCauseAndTheInnermostFrame(t *testing.T) {
	for _, c := range []struct{ name, err, cause, function string }{
		{"python-checkout", "ValueError: no such order", "KeyError: 'id'", "checkout"},
		{"python-group", "ExceptionGroup: jobs (2 sub-exceptions)", "KeyError: 'id'", "group"},
		{"python-during", "ExceptionGroup: jobs (2 sub-exceptions)", "OSError: two", "group"},
		{"python-syntax", "SyntaxError: invalid syntax", "", "/srv/b.py"},
		{"java", "java.lang.RuntimeException: wrap", "java.lang.IllegalStateException: x", "A.main"},
		{"go-panic", "panic: runtime error: invalid memory address or nil pointer dereference", "", "main.(*T).f"},
		{"go-http", "panic: assignment to entry in nil map", "", "main.handle"},
		{"go-deadlock", "fatal error: all goroutines are asleep - deadlock!", "", "sync.(*Mutex).Lock"},
		{"node-cause", "Error: boom", "TypeError: in", "f"},
		{"node-assert", "AssertionError [ERR_ASSERTION]: Expected values to be strictly deep-equal:", "", "Object.<anonymous>"},
		{"node-module", "Error: Cannot find module 'nope'", "", "Module._resolveFilename"},
		{"dotnet", "System.InvalidOperationException: no order", "System.Net.Sockets.SocketException (111): Connection refused", "Shop.Db.Open"},
		{"dotnet-console", "System.AggregateException: One or more errors occurred. (a) (b)", "System.Exception: a", "Shop.Orders.A"},
	} {
		text := sample(t, c.name)
		coloured := "\x1b[31m" + strings.ReplaceAll(text, "\n", "\x1b[0m\r\n\x1b[31m")
		for _, text := range []string{text, "12:00:00 IOError: retrying\n" + text, coloured} {
			s, ok := Summarize(text)
			if !ok || s.Error != c.err || s.Cause != c.cause || s.Frames[0].Function != c.function {
				t.Errorf("%s: got %q", c.name, s)
			}
		}
	}
}

func TestAFunctionHasNothingThatChangesWithABuild(t *testing.T) {
	for frame, want := range map[string]string{
		"app//a.B.lambda$run$3(B.java:7) ~[app.jar:1.2]":        "a.B.lambda$run",
		"a.B$$Lambda$14/0x0000000800c03000.run(Unknown Source)": "a.B$$Lambda.run",
		"java.base@17.0.1/a.GeneratedMethodAccessor42.invoke()": "a.GeneratedMethodAccessor.invoke",
		"Shop.Orders.<Find>d__3.MoveNext()":                     "Shop.Orders.<Find>d__.MoveNext",
		"async run (/srv/a.js:1:2)":                             "async run",
		"/srv/a.js:10:2":                                        "/srv/a.js",
	} {
		s, ok := Summarize("12:00 failed: TypeError: x\n    at " + frame)
		if !ok || s.Error != "TypeError: x" || s.Frames[0].Function != want {
			t.Errorf("%s: got %q, want %s", frame, s, want)
		}
	}
}

func TestATraceThatIsCutShortStillHasItsFrames(t *testing.T) {
	s, ok := Summarize(pythonHeader + "\n  File \"a.py\", line 1, in f\n    g()\n  File \"a.py\", line 2, in g\n    h")
	if !ok || s.Error != pythonHeader || len(s.Frames) != 2 || s.Frames[0].Text != "g (a.py:2)" {
		t.Errorf("got %q", s)
	}
}

func TestOtherTextHasNoSummary(t *testing.T) {
	for _, text := range []string{"", "panic: x", "Error: a\nb", "meeting\n  at noon (sharp)", "goroutine 1 [running]:\n"} {
		if s, ok := Summarize(text); ok {
			t.Errorf("%q: got %q", text, s)
		}
	}
}

func FuzzASummaryIsMadeOfSingleLines(f *testing.F) {
	for _, name := range []string{"python-during", "java", "go-panic", "node-cause", "dotnet"} {
		f.Add(sample(f, name))
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, ok := Summarize(text)
		if ok && (s.Error == "" || strings.Contains(s.Error+s.Cause+s.Frames[0].Text, "\n")) {
			t.Errorf("got %q", s)
		}
	})
}
