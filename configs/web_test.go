package configs

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWebIsChecked(t *testing.T) {
	const listen = "listen = '127.0.0.1:9472'\n"
	t.Setenv("EMPTY", "")
	for _, c := range []struct{ web, refusal, warning string }{
		{web: listen + "token = '0123456789abcdef'\nurl = 'https://example.com/logs/'"},
		{web: "listen = ':9472'\nurl = 'https://example.com'"},
		{web: "listen = '[::1]:9472'"},
		{web: "listen = '9472'", refusal: "is not an address"},
		{web: "listen = '127.0.0.1:0'", refusal: "is not an address"},
		{web: "listen = 'localhost:9471'", refusal: "also the address of [http]"},
		{web: "listen = ':9471'", refusal: "also the address of [http]"},
		{web: listen + "token = ''", refusal: "token is empty"},
		{web: listen + "token = '${EMPTY}'", refusal: "token is empty"},
		{web: listen + "token = 'hunter2 '", refusal: "a header cannot carry"},
		{web: listen + "url = 'example.com'", refusal: "url is not an address"},
		{web: listen + "url = 'https://me:hunter2@example.com'", refusal: "cannot have a login"},
		{web: listen + "url = 'https://example.com/?token=hunter2'", refusal: "cannot have a login"},
		{web: listen + "token = 'hunter2'", warning: "could be guessed"},
		{web: "listen = ':9472'\nurl = 'http://example.com'", warning: "in the clear"},
		{web: "url = 'https://example.com'", warning: `no page without "listen"`},
	} {
		path := filepath.Join(t.TempDir(), "c.toml")
		if err := os.WriteFile(path, []byte("[http]\nlisten = '127.0.0.1:9471'\n[web]\n"+c.web), 0o600); err != nil {
			t.Fatal(err)
		}
		var refusal, warning string
		cfg, err := Load(Options{Path: path})
		if err != nil {
			refusal = err.Error()
		} else if len(cfg.Warnings) > 0 {
			warning = fmt.Sprint(cfg.Warnings)
		}
		fits := func(got, want string) bool {
			return strings.Contains(got, want) && (got == "") == (want == "") && !strings.Contains(got, "hunter2")
		}
		if !fits(refusal, c.refusal) || !fits(warning, c.warning) {
			t.Errorf("%s\ngot %q and %q, want %q and %q", c.web, refusal, warning, c.refusal, c.warning)
		}
	}
}
