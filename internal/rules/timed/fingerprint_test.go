package timed

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/logkarp/logkarp/configs/schema"
)

func TestStoredFingerprintsStayTheSame(t *testing.T) {
	for want, r := range map[string]schema.Rule{
		"deb4ee0f6f5a8bcccd0a964330e06947": {Name: "r", Patterns: []string{"a"}, Cooldown: time.Minute},
		"c5254df3e637bf8e9035de498d0b169b": {Name: "r", Patterns: []string{"a"}, GroupBy: []string{"host"}, AbsentFor: time.Hour},
		"ebe8f71bca584dea9f8f3b1662b8274f": {
			Name: "r", Patterns: []string{"a", `é"`}, Require: []string{"b"}, Unless: []string{"c"}, Regex: "(?P<n>.)", Field: "f",
			GroupBy: []string{"n", "host"}, Threshold: 5, Window: time.Minute, Cooldown: time.Hour, IgnoreCase: true,
		},
	} {
		if got := fingerprint(&r); got != want {
			t.Errorf("%+v: got %s, want %s", r, got, want)
		}
	}
}

func TestEachKeyChangesTheFingerprintUnlessItsTagSaysKept(t *testing.T) {
	for field := range reflect.TypeFor[schema.Rule]().Fields() {
		key := field.Tag.Get("toml")
		if key == "" || key == "absent_for" { // That makes another kind of rule.
			continue
		}
		var r schema.Rule
		before := fingerprint(&r)
		setToSomething(reflect.ValueOf(&r).Elem().FieldByIndex(field.Index))
		if kept := fingerprint(&r) == before; kept != (field.Tag.Get("state") == "kept") {
			t.Errorf("%s has the tag %q, and kept is %v", key, field.Tag.Get("state"), kept)
		}
	}
}

func setToSomething(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		v.SetString("x")
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case reflect.Struct:
		setToSomething(v.Field(0))
	default:
		v.SetInt(1)
	}
}

func TestAKeyWithNoTagCountsOnlyWhereItIsSet(t *testing.T) {
	rule := struct {
		Set   string `toml:"set"`
		Unset string `toml:"unset"`
		Kept  string `toml:"kept" state:"kept"`
		NoKey string
	}{Set: "a", Kept: "b", NoKey: "c"}
	if got := untaggedKeys(reflect.ValueOf(rule)); !slices.Equal(got, []string{`set="a"`}) {
		t.Errorf("got %q", got)
	}
}
