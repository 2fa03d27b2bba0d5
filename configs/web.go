package configs

import (
	"reflect"

	"github.com/BurntSushi/toml"
)

// decodeWeb decodes and checks the table [web], if there is one.
func (l *loader) decodeWeb(top table) {
	if !top.has("web") {
		return
	}
	values, _ := decodeAs[map[string]toml.Primitive](top, "web")
	if values == nil {
		top.fail("web", `"web" must be a table that starts with [web]`)
	}
	t := top.child("web", "web", values)
	t.decode(reflect.ValueOf(&l.cfg.Web).Elem(), "")
}
