package timed

import (
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/logkarp/logkarp/configs/schema"
	"github.com/logkarp/logkarp/internal/rules/digest"
)

// fingerprint names a rule's stored state. It changes if the groups would no
// longer mean the same.
//
// The keys that are spelled out here are tagged state:"core" in [schema.Rule],
// and their layout is part of the stored format. Other keys need no code here.
func fingerprint(r *schema.Rule) string {
	if r.AbsentFor > 0 {
		// An open absent must get its recovered, even if the rule is mended.
		return digest.Of(0, append([]string{r.Name, "absent"}, r.GroupBy...)...).Hex()
	}
	core := fmt.Sprintf("%q", [][]string{
		{r.Name, r.Regex, r.Field, r.Window.String(), r.Cooldown.String()}, r.Patterns, r.PatternFiles, r.Require, r.Unless, r.GroupBy,
	})
	return digest.Of(int64(r.Threshold), append([]string{core}, untaggedKeys(reflect.ValueOf(*r))...)...).Hex()
}

// untaggedKeys returns "key=value" for each key of a rule that is set and has
// no state tag. So a new key changes the fingerprint only of rules that use it.
func untaggedKeys(rule reflect.Value) (pairs []string) {
	for field, value := range rule.Fields() {
		key := field.Tag.Get("toml")
		if key == "" || field.Tag.Get("state") != "" || value.IsZero() {
			continue
		}
		encoded, _ := json.Marshal(value.Interface()) // What TOML can hold cannot fail.
		pairs = append(pairs, key+"="+string(encoded))
	}
	return pairs
}
