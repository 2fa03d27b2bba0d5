package address

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func occurrences(text string, ipv6 bool) []occurrence {
	var all []occurrence
	Each([]byte(text), ipv6, func(a netip.Addr, start, end int) bool {
		all = append(all, occurrence{a, start, end})
		return true
	})
	return all
}

// spellings pairs texts with the addresses in them.
func spellings() [][2]string {
	const four, six, none = "1.2.3.4", "2001:db8::1", ""
	return [][2]string{
		{"1.2.3.4", four}, {"0.0.0.0 255.255.255.255", "0.0.0.0 255.255.255.255"}, {"192.000.002.010", "192.0.2.10"},
		{"1.2.3.4:80", four}, {"/1.2.3.4:80", four}, {"client @0x7f 1.2.3.4#53 (a.example)", four}, {"[1.2.3.4]", four},
		{"ip=1.2.3.4,", four}, {"SRC=1.2.3.4 DST=5.6.7.8", "1.2.3.4 5.6.7.8"}, {"client:1.2.3.4", four}, {"peer::1.2.3.4", four},
		{"from 1.2.3.4.", four}, {"from 1.2.3.4: reset", four}, {"trying...1.2.3.4...", four}, {"来自1.2.3.4的", four},
		{"http://u:p@1.2.3.4/a", four}, {"GET /Lookup/1.2.3.4 ", four}, {"1.2.3.4/24", four}, {"a_1.2.3.4_b", four},
		{"1.2.3.4,5.6.7.8", "1.2.3.4 5.6.7.8"}, {"1.2.3.4-1.2.3.9", "1.2.3.4 1.2.3.9"}, {"1.2.3.4:80:5.6.7.8:443", "1.2.3.4 5.6.7.8"},
		{"1.2.3.4.example.com", four}, {"blocked.1.2.3.4.log", four}, {"4.3.2.1.in-addr.arpa", none}, {"4.3.2.1.IN-ADDR.ARPA.", none},
		{"IP 1.2.3.4.50000 > 5.6.7.8.443: Flags", "1.2.3.4 5.6.7.8"}, {"IP 1.2.3.4.ssh > 5.6.7.8.http:", "1.2.3.4 5.6.7.8"},

		{"http%3A%2F%2F1.2.3.4%2F", four}, {"wget%201.2.3.4", four}, {"%252F1.2.3.4", four}, {"%2520112.2.3.4", "112.2.3.4"},
		{"%192.0.2.1%", "192.0.2.1"}, {"%411.2.3.4", none}, {"%2Fv1.2.3.4", none}, {"%2F%2F2001:db8::1", six}, {"%5B::1%5D", "::1"},
		{`a\n1.2.3.4\n`, four}, {`\x221.2.3.4\x22`, four}, {`\u003c1.2.3.4\u003e`, four}, {`\t2001:db8::1`, six}, {`\u00222001:db8::1`, six},
		{`\\101.2.3.4\share`, "101.2.3.4"}, {"a#0121.2.3.4", four}, {"#012.002.003.004", "12.2.3.4"}, {"#n1.2.3.4", none},
		{"\x1b[1;31m1.2.3.4\x1b[0m", four}, {`\u001b[32m2001:db8::1`, six}, {"arm1.2.3.4", none},

		{"1.2.3.45", "1.2.3.45"}, {"11.2.3.4", "11.2.3.4"}, {"1.2.3.4.5", none}, {"1.2.3.4.5.6 > ", none}, {".1.3.6.1.2.1.1", none},
		{"v1.2.3.4", none}, {"1.2.3.4a", none}, {"1.2.3.256", none}, {"1111.2.3.4", none}, {"1.2.3.0004", none}, {"1.2.3", none}, {"1..2.3.4", none},
		{"Gecko) Chrome/32.0.170.77 Safari", none}, {"a+Edg/120.0.0.0", none}, {"OPR/106.0.0.0", none}, {"(X11; rv:1.9.2.13)", none},
		{"db/1.2.3.4", four}, {"Alice/1.2.3.4:1194", four}, {"HIER_DIRECT/1.2.3.4", four}, {"SIP/1.2.3.4-0001", four},

		{"2001:db8::1", six}, {"2001:DB8::1", six}, {"2001:0db8:0000:0000:0000:0000:0000:0001", six}, {"::1", "::1"}, {"2001:db8::/32", "2001:db8::"},
		{"[2001:db8::1]:443", six}, {"fe80::1%eth0", "fe80::1"}, {"2001:db8::1#53", six}, {"2001:db8::1.443 >", six}, {"dead:beef::", "dead:beef::"},
		{"addr:2001:db8::1", six}, {"[IPv6:2001:db8::1]", six}, {"src:2001:db8::1", six}, {"addr:::1", "::1"}, {"[a]:2001:db8::1", six},
		{"access.log.1:2001:db8::1", six}, {"31337:2001:db8::1", six}, {"1.2.3.4:2001:db8::1", "1.2.3.4 2001:db8::1"}, {"a_2001:db8::1_b", six},
		{"2001:db8::1.", six}, {"2001:db8::1: reset", six}, {"2001:db8::1:error", six}, {"2001:db8::: reset", "2001:db8::"},
		{"2001:db8::1-2001:db8::9", "2001:db8::1 2001:db8::9"}, {"2001:db8::1:5", "2001:db8::1:5"}, {"2001:db8::1:443", "2001:db8::1:443"},
		{"2001:db8::1:54321", six}, {"/2001:db8:0:0:0:0:0:1:443", six}, {"2001:db8:0:0:0:0:0:1:443: reset", six}, {"1:2:3::5:6:7:8:80", "1:2:3:0:5:6:7:8"},
		{"::ffff:1.2.3.4", four}, {"::FFFF:102:304", four}, {"0:0:0:0:0:ffff:1.2.3.4", four}, {"0000:0000:0000:0000:0000:ffff:0102:0304", four},
		{"[::ffff:1.2.3.4]:80", four}, {"::ffff:1.2.3.4:80", four}, {"ip::ffff:1.2.3.4", four}, {"64:ff9b::1.2.3.4", "64:ff9b::102:304 1.2.3.4"},

		{"x2001:db8::1", none}, {"12001:db8::1", none}, {"2001:db8::1x", none}, {"2001:db8::1:5x", none}, {"2001:db8::12345", none}, {"2001:db8::1:70000", none}, {"1::2::3", none},
		{"1:2:3:4:5:6:7", none}, {"1:2:3:4:5:6:7:8:9:10", none}, {"1:2:3:4:5:6:7:8:a", none}, {"1:2:3:4:5:6:7:8::", none},
		{"::ffff:1.2.3.4.5", none}, {"::ffff:1.2.3.256", none}, {"::ffff:1.2.3", none},
		{"17/May/2015:10:05:03", none}, {"00:1a:2b:3c:4d:5e", none}, {"20:00:00:25:b5:00:00:0f", none}, {"20:00:00:25:b5:00:00:0f:11", none},
		{"MD5:16:27:ac:a5:76:28:2d:36:63:1b:56:4d:eb:df:a6:48", none}, {"std::bad_alloc", none}, {"a::b", none}, {"Face::add()", none},
		{"Vec3::f1", none}, {"a :: b", none}, {":::80", none},
	}
}

func TestEachFindsWholeAddressesAtEveryAlignment(t *testing.T) {
	for _, c := range spellings() {
		for pad := range chunkSize + 1 {
			var got []string
			for _, o := range occurrences(strings.Repeat(" ", pad)+c[0], true) {
				got = append(got, o.addr.String())
			}
			if !slices.Equal(got, strings.Fields(c[1])) {
				t.Errorf("%q after %d spaces: got %q, want %q", c[0], pad, got, c[1])
				break
			}
		}
	}
}

func TestEachStopsWhenToldAndDoesNotAllocate(t *testing.T) {
	text := []byte("1.2.3.4 Chrome/1.2.3.4 [2001:db8::1]:443 ::ffff:1.2.3.4 5.6.7.8")
	calls := 0
	allocations := testing.AllocsPerRun(10, func() {
		calls = 0
		Each(text, true, func(netip.Addr, int, int) bool {
			calls++
			return calls < 3
		})
	})
	if calls != 3 || allocations != 0 {
		t.Errorf("got %d calls and %v allocations, want 3 and 0", calls, allocations)
	}
}

// In quadratic time this test would not end.
func TestEachGetsThroughHostileText(t *testing.T) {
	for _, unit := range []string{"1.", ":", "f", "1", "1:", "f::", ".", "%20", "A", "[0m"} {
		long := strings.Repeat(unit, 1<<20/len(unit))
		got := occurrences(long+"1.1.1.1.1::"+long+"x 1.2.3.4", true)
		if len(got) != 1 || got[0].addr.String() != "1.2.3.4" {
			t.Errorf("%q: got %v", unit, got)
		}
	}
}
