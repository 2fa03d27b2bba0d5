package command

import (
	"math/rand"
	"strings"
	"testing"
	"testing/quick"

	"github.com/logkarp/logkarp/internal/dev/testenv"
	"github.com/logkarp/logkarp/sinks/internal/sinktest"
)

// fillLast returns the last of the arguments, for an event whose field x has a value.
func fillLast(t *testing.T, value string, sources ...string) (string, error) {
	t.Helper()
	arguments, err := parseArguments(sources)
	testenv.Check(t, err)
	e := sinktest.Event("")
	e.Fields = map[string]string{"x": value, "a.b": value}
	return arguments[len(arguments)-1].fill(e)
}

func TestATemplateMakesItsArgumentOrSaysWhyNot(t *testing.T) {
	const isOption = "would be taken for an option"
	for _, c := range []struct{ before, source, value, want, wantErr string }{
		{source: "{{.Fields.x}}", value: "a b\n'c' \"$(d)\" {{.ID}}", want: "a b\n'c' \"$(d)\" {{.ID}}"},
		{source: "", want: ""},
		{source: "-f", want: "-f"},
		{source: "{{.Offset}} {{.Time.Year}} {{.Truncated}}", want: "5120 2026 false"},
		{source: "line={{.Line}}", want: "line="},
		{source: `{{index .Fields "a.b"}}`, value: "v", want: "v"},
		{source: `{{or (index .Fields "y") "none"}}`, want: "none"},
		{source: "{{slice .Fields.x 0 80 | json}}", value: "v", want: `"v"`},
		{source: "{{$v := .Fields.x}}--x={{$v}}", value: "-v", want: "--x=-v"},
		{source: "--ip={{.Fields.x}}", value: "-v", want: "--ip=-v"},
		{source: "-p{{.Fields.x}}", value: "22", want: "-p22"},
		{source: "{{if .Fields.x}}-v{{else}}-q{{end}}", want: "-q"},
		{before: "--", source: "{{.Fields.x}}", value: "-rf", want: "-rf"},

		{source: "{{.Fields.x}}", value: "-rf", wantErr: isOption},
		{source: "{{.Fields.x}}", value: "--", wantErr: isOption},
		{source: "{{.Fields.x}}.log", value: "-", wantErr: isOption},
		{source: "{{.Line}}-{{.Fields.x}}", value: "rf", wantErr: isOption},
		{source: " {{- .Fields.x}}", value: "-rf", wantErr: isOption},
		{source: "{{with .Fields.x}}--{{.}}{{end}}", value: "force", wantErr: isOption},
		{source: "{{if .Line}}a{{else}}{{range .Fields}}{{.}}{{end}}{{end}}", value: "-rf", wantErr: isOption},
		{source: `{{define "t"}}{{.}}{{end}}{{template "t" .Fields.x}}`, value: "-rf", wantErr: isOption},
		{before: `{{"--"}}`, source: "{{.Fields.x}}", value: "-rf", wantErr: isOption},
		{source: "--ip={{.Fields.y}}", wantErr: `no value for "y"`},
		{source: "{{.Group.y}}", wantErr: `no value for "y"`},
		{source: "--ip={{.Fields.x}}", wantErr: "no value for {{.Fields.x}}"},
		{source: `--ip={{index .Fields "y"}}`, wantErr: "no value for {{index"},
		{source: "{{.PrecededBy.Line}}", wantErr: "no value for .PrecededBy"},
		{source: "{{.Line}}", wantErr: "is empty"},
		{source: "{{.Fields.x}}", value: "a\x00b", wantErr: "NUL"},
	} {
		got, err := fillLast(t, c.value, c.before, c.source)
		if got != c.want || (err != nil) != (c.wantErr != "") || err != nil && !strings.Contains(err.Error(), c.wantErr) {
			t.Errorf("%s with %q: got %q, %v; want %q, %s", c.source, c.value, got, err, c.want, c.wantErr)
		}
	}
}

func TestABadTemplateIsRefusedAtOnce(t *testing.T) {
	for source, want := range map[string]string{
		"{{.Line":         "unclosed action",
		"{{.Lnie}}":       "Lnie",
		"{{upper .Line}}": "upper",
		"{{.Fields.a.b}}": "can't evaluate field b",
		"--{{.Fields.x}}": "log text would choose the option",
	} {
		if _, err := parseArguments([]string{source}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", source, err, want)
		}
	}
}

func TestAValueArrivesWholeUnlessItIsUnsafe(t *testing.T) {
	holds := func(picks []byte) bool {
		const alphabet = "--a '\"\n\x00{$"
		var built strings.Builder
		for _, pick := range picks[:len(picks)%6] {
			built.WriteByte(alphabet[int(pick)%len(alphabet)])
		}
		value := built.String()
		got, err := fillLast(t, value, "{{.Fields.x}}")
		if value == "" || value[0] == '-' || strings.Contains(value, "\x00") {
			return err != nil
		}
		return err == nil && got == value
	}
	testenv.Check(t, quick.Check(holds, &quick.Config{MaxCount: 500, Rand: rand.New(rand.NewSource(1))}))
}

func FuzzFixedTextAroundAValueNeverLetsItNameAnOption(f *testing.F) {
	f.Add("", "-rf")
	f.Add("--ip=", "-")
	f.Fuzz(func(t *testing.T, fixed, value string) {
		if strings.Contains(fixed, "{") {
			t.Skip()
		}
		arguments, err := parseArguments([]string{fixed + "{{.Line}}"})
		if err != nil {
			return
		}
		got, err := arguments[0].fill(sinktest.Event(value))
		if err == nil && (got != fixed+value || got[0] == '-' && strings.Trim(fixed, "-") == "") {
			t.Errorf("got %q", got)
		}
	})
}
