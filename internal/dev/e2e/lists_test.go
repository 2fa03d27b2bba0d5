package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

func TestTheThreatListRecipeFindsTheListedClientsOfTheCorpus(t *testing.T) {
	t.Parallel()
	corpus := testenv.Corpus(t)
	h := newHost(t, recipe(t, "A threat list against access logs"))
	testenv.Write(t, h.path("bad-ips.txt"), testenv.Read(corpus+"/lists/vpn-ipv4.json"))
	if out, stderr, _ := scan(t, "-c", "--config", h.path("c.toml"), corpus+"/logs/apache_access.log"); out != "2558\n" {
		t.Errorf("got %s%s", out, stderr)
	}
}

func TestAListIsKeptFreshAndServesAStartWithNoNetwork(t *testing.T) {
	t.Parallel()
	const secret = "s3cr3t-token"
	var list atomic.Value
	list.Store("192.0.2.0/24 ; SBL1\n")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, list.Load().(string)) }))
	defer server.Close()
	listen := testenv.FreeAddress(t)
	config := "[http]\nlisten = '" + listen + "'\n" + fileSource + fileSink + hitRule +
		"[[rule]]\nname = 'listed'\nmatch = 'address'\nrefresh = '100ms'\npattern_urls = ['${LIST}', 'http://127.0.0.1:1/dead']\n"
	h := newHost(t, config)
	h.env = []string{"LIST=" + server.URL + "/" + secret}
	h.start().log("from 192.0.2.1", "from 198.51.100.1", "hit")
	h.expect(h.filed, "from 192.0.2.1", "hit")
	mustHave(t, testenv.Read(h.path("hits")), `"note":"SBL1"`, `"found":"192.0.2.1"`)

	// A config that is broken on disk holds up no list.
	h.configure(config + "broken")
	h.says("refused")
	list.Store("198.51.100.1\n198.51.100.2\n")
	h.until("the new list is in use", func() bool { return h.status().Lists[0].Entries == 2 })
	list.Store("<html>Try again later</html>")
	h.until("the error shows", func() bool { return h.status().Lists[0].LastError != "" })
	status, _ := h.ctl("status")
	_, metrics := get(t, "http://"+listen+"/metrics")
	mustHave(t, status, "FAILING: the answer is a web page", "connection refused")
	mustHave(t, metrics, `logkarp_list_entries{list="127.0.0.1`, `",rule="listed"} 2`, "logkarp_list_age_seconds", "logkarp_list_failing")
	h.Stop(t)
	said := status + metrics + h.Err.String()

	server.Close()
	h.configure(config)
	h.start().log("from 192.0.2.1 again", "from 198.51.100.2")
	h.expect(h.filed, "from 192.0.2.1", "hit", "from 198.51.100.2")
	checked, checkStatus := h.ctl("check")
	scanned, scanStatus := h.ctl("scan")
	mustHave(t, checked, "2 entries")
	mustHave(t, scanned, "from 198.51.100.2", "there is no copy")
	if checkStatus != 0 || scanStatus != 2 || strings.Contains(said+checked+scanned+testenv.Read(h.path("hits")), secret) {
		t.Errorf("check gives %d, and scan %d:\n%s%s%s", checkStatus, scanStatus, said, checked, scanned)
	}
}

func TestADownloadThatGainsANetworkIsSearchedForInThePast(t *testing.T) {
	t.Parallel()
	var list atomic.Value
	list.Store("192.0.2.0/24 ; SBL1\n")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, list.Load().(string)) }))
	defer server.Close()
	h := newHost(t, fileSource+fileSink+"[[rule]]\nname = 'listed'\nmatch = 'address'\nlookback = '7d'\nrefresh = '100ms'\npattern_urls = '"+server.URL+"'\n")
	h.log("from 192.0.2.1", "from 198.51.100.1", "from 192.0.2.2 to 198.51.100.2", "from 203.0.113.1")
	h.start()
	list.Store("192.0.2.0/24 ; SBL1\n198.51.100.0/24 ; SBL2\n")
	found := func() []string {
		return alertsIn(testenv.Read(h.path("hits")), "kind", "count", "fields.found", "matches.#.pattern", "matches.0.list", "matches.0.note")
	}
	h.expect(found, `lookback 2 198.51.100.2 ["198.51.100.0/24"] 127.0.0.1 SBL2`)
}
