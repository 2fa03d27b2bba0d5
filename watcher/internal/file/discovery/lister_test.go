package discovery

import (
	"strings"
	"testing"

	"github.com/logkarp/logkarp/configs"
)

func TestAPathsTroubleBelongsOnlyToTheSourcesThatItHinders(t *testing.T) {
	dir := t.TempDir()
	var sources []configs.Source
	for _, glob := range []string{"a.log", "b.log", "app", "app/x.log", "**/y.log"} {
		sources = append(sources, configs.Source{Name: glob, Type: configs.TypeFile, Paths: []string{dir + "/" + glob}})
	}
	lister := NewLister(sources, nil)
	for path, want := range map[string]string{
		"/a.log": "a.log **/y.log",
		"/app":   "app app/x.log **/y.log",
		"":       "a.log b.log app app/x.log **/y.log",
	} {
		var names []string
		for _, source := range lister.SourcesNear(dir + path) {
			names = append(names, source.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%q: got %q, want %q", path, got, want)
		}
	}
}
