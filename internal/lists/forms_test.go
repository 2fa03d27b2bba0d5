package lists

import (
	"fmt"
	"strings"
	"testing"

	"github.com/logkarp/logkarp/internal/dev/testenv"
)

// These are digests of three sizes.
const (
	md5    = "0123456789abcdef0123456789abcdef"
	sha1   = md5 + "01234567"
	sha256 = md5 + md5
)

const hostsFile = `# Title: hosts
127.0.0.1 localhost
127.0.0.1 localhost.localdomain
127.0.0.1 local
255.255.255.255 broadcasthost
::1 localhost ip6-localhost ip6-loopback
fe80::1%lo0 localhost
ff00::0 ip6-localnet
ff02::2 ip6-allrouters
0.0.0.0 0.0.0.0

0.0.0.0 a.example # ads, see b.example
127.0.0.1	c.example D.example
`

const urlhaus = `########
# Terms Of Use: https://feed.example/api/, and more #
# id,dateadded,url,url_status,last_online,threat,tags,urlhaus_link,reporter
"1","2026-01-01 10:00:00","http://a.example/x,y.sh","online","","malware_download","elf,mips","https://feed.example/url/1/","j.doe"
"2","2026-01-01 10:00:00","http://192.0.2.7:8080/i","online","","malware_download","None","https://feed.example/url/2/","j.doe"
`

const threatFox = `# "first_seen_utc","ioc_id","ioc_value","ioc_type","threat_type","fk_malware","malware_printable","reference"
"2026-01-01 10:00:00", "1", "192.0.2.1:443", "ip:port", "botnet_cc", "win.one", "One", "https://198.51.100.1/a"
"2026-01-01 10:00:00", "2", "a.example", "domain", "botnet_cc", "win.two", "Two, too", "https://blog.example/b"
"2026-01-01 10:00:00", "3", "` + md5 + `", "md5_hash", "payload", "win.three", "Three", "None"
# Number of entries: 3
`

const bazaar = `# "first_seen_utc","sha256_hash","md5_hash","reporter","file_name","signature","imphash"
"2026-01-01 10:00:00", "` + sha256 + `", "` + md5 + `", "r", "invoice.zip", "Stealer", "ffffffffffffffffffffffffffffffff"
`

// A formCase has what a list gives: each entry with its note, and then each skipped line's number.
type formCase struct{ name, match, column, text, want string }

func formCases() []formCase {
	return []formCase{
		{"DROP", "address", "", "; DROP (c) 2026\n; Expires: Mon, 1 Jan\n192.0.2.0/24 ; SBL1\n198.51.100.0/22 ; SBL2\n", "192.0.2.0/24=SBL1 198.51.100.0/22=SBL2"},
		{"DROP as JSON", "address", "", `{"cidr":"192.0.2.0/24","sblid":"SBL1","rir":"arin"}` + "\n" + `{"type":"metadata","records":1,"terms":"https://feed.example/"}`, "192.0.2.0/24=SBL1"},
		{"FireHOL", "address", "", "#\n# Source : 203.0.113.1, and others\n0.0.0.0/8\n192.0.2.1\n127.0.0.0/8\n224.0.0.0/3\n", "0.0.0.0/8 192.0.2.1 127.0.0.0/8 224.0.0.0/3"},
		{"IPsum", "address", "", "# IP\tnumber of (black)lists\n#\n192.0.2.1\t10\n192.0.2.2\t9\n", "192.0.2.1=10 192.0.2.2=9"},
		{"counts", "address", "", "192.0.2.1\t10\n127.0.0.1 9\n", "192.0.2.1=10 127.0.0.1=9"},
		{"hosts", "domain", "", hostsFile, "a.example=ads, see b.example c.example d.example"},
		{"hosts with tabs", "domain", "", "127.0.0.1\ta.example\n127.0.0.1\tb.example\tc.example\n", "a.example b.example c.example"},
		{"hosts with a sinkhole", "domain", "", "192.0.2.1 a.example\n192.0.2.1 b.example\n", "a.example b.example"},
		{"URLhaus names", "domain", "", urlhaus, "a.example=malware_download"},
		{"URLhaus addresses", "address", "", urlhaus, "192.0.2.7=malware_download"},
		{"ThreatFox addresses", "address", "", threatFox, "192.0.2.1=One"},
		{"ThreatFox names", "domain", "", threatFox, "a.example=Two, too"},
		{"ThreatFox digests", "hash", "", threatFox, md5 + "=Three"},
		{"ThreatFox by a spreadsheet", "address", "", `"# ""first_seen""";ioc_value;reference;;` + "\n" + `2026;" ""192.0.2.1:80""";" ""http://192.0.2.9/""";;`, "192.0.2.1=http://192.0.2.9/"},
		{"ThreatFox as JSON", "domain", "", `{"7":[{"ioc_value":"a.example","malware":"win.one","reference":"https://b.example/"}],"8":[{"ioc_value":"192.0.2.1:80"}]}`, "a.example=win.one"},
		{"MalwareBazaar", "hash", "", bazaar, sha256 + "=Stealer " + md5 + "=Stealer"},
		{"Feodo", "address", "", "#\n\"first_seen_utc\",\"dst_ip\",\"dst_port\",\"malware\"\n\"2026-01-01\",\"192.0.2.1\",\"443\",\"Bot\"\n\"2026\",\"192.0.2\",\"1\",\"x\"\n# END", "192.0.2.1=Bot !4"},
		{"Tor", "address", "", "ExitNode " + strings.ToUpper(sha1) + "\nPublished 2026-01-01 10:00:00\nLastStatus 2026-01-01 11:00:00\nExitAddress 192.0.2.1 2026-01-01 11:00:00\n", "192.0.2.1"},
		{"digest and comment", "hash", "", strings.ToUpper(md5) + ";Dropper, see a.example\n" + sha1 + ";evil.com\n" + md5[1:] + ";short\n", md5 + "=Dropper, see a.example " + sha1 + "=evil.com !3"},
		{"sha256sum", "hash", "", sha256 + "  evil.exe\n" + md5 + " *my file.zip\nSHA1 (a (1).exe) = " + sha1 + "\n\\" + md5 + "  a\\nb\n", sha256 + "=evil.exe " + md5 + "=my file.zip " + sha1 + "=a (1).exe " + md5 + `=a\nb`},
		{"ClamAV and OCI", "hash", "", md5 + ":68:Test.File\nsha256:" + sha256, md5 + "=Test.File " + sha256},
		{"MISP", "domain", "", "{\"description\":\"a.example\",\n\"list\":[\n\".b.example\",\n\"no name\"],\"matching_attributes\":[\"domain\"],\"version\":1}", "b.example !4"},
		{"empty MISP", "domain", "", `{"name":"a.example","list":[]}`, ""},
		{"JSON strings", "address", "", `["192.0.2.1", "a.example", "198.51.100.0\/24"]`, "192.0.2.1 198.51.100.0/24"},
		{"JSON objects", "address", "", `{"meta":{"ip":"203.0.113.1"},"data":[{"ipAddress":"192.0.2.1","version":"1.2.3.4","comment":"scan"}]}`, "192.0.2.1=scan"},
		{"JSON keys", "address", "", `{"192.0.2.1":"scan","192.0.2.2":{"seen":2}}`, "192.0.2.1=scan 192.0.2.2"},
		{"ip-ranges", "address", "", `{"syncToken":"1","prefixes":[{"ip_prefix":"192.0.2.0/24","service":"S3"}],"ipv6_prefixes":[{"ipv6_prefix":"2001:db8::/32","service":"EC2"}]}`, "192.0.2.0/24=S3 2001:db8::/32=EC2"},
		{"DShield", "address", "", "Start\tEnd\tNetblock\tAttacks\tName\temail\n192.000.002.000\t192.000.002.255\t24\t9\tNET, Inc\tabuse@a.example\n", "192.0.2.0-192.0.2.255=NET, Inc"},
		{"DShield with no header", "address", "", "192.0.2.0\t192.0.2.255\t24\n198.51.100.0\t198.51.100.255\t24\n", "192.0.2.0-192.0.2.255=24 198.51.100.0-198.51.100.255=24"},
		{"netmasks", "address", "", "192.0.2.0 255.255.255.0 # a\n198.51.100.0/255.255.254.0\n192.0.2.0 255.0.255.0\n", "192.0.2.0/24=a 198.51.100.0/23 !3"},
		{"a column of netmasks", "address", "", "network,mask\n192.0.2.0,255.255.255.0\n198.51.100.0,25\n", "192.0.2.0/24 198.51.100.0/25"},
		{"ranges", "address", "", "192.0.2.1 - 192.0.2.9 ; a\n192.0.2.9-192.0.2.1\n192.0.2.1 - scanner\n", "192.0.2.1-192.0.2.9=a 192.0.2.1=scanner !2"},
		{"Adblock", "domain", "", "[Adblock Plus 2.0]\n! Title\n||a.example^\n||b.example^$important\n||c.example/ads^\n@@||d.example^\ne.example##.ad\n||f.example^$domain=g.example\n", "a.example b.example !5 !6 !7 !8"},
		{"dnsmasq and Unbound", "domain", "", "address=/a.example/0.0.0.0\nserver=/b.example/\nserver=/c.example/192.0.2.1\nlocal-zone: \"d.example\" static\naddress=/e.example/#", "a.example b.example d.example e.example !3"},
		{"RPZ", "domain", "", "$TTL 30\n@ SOA rpz.example. me.example. 1 2 3 4 5\n NS localhost.\n;\na.example CNAME . ; Malware\n*.b.example 60 IN CNAME .\nc.example CNAME rpz-passthru.\n", "a.example=Malware b.example"},
		{"a report's names", "domain", "", "hxxp://evil[.]example/a;b\n203[.]0[.]113[.]9\nevil.exe\n1.2.3\nv1.2\nme@a.example\n*.B.example.\nbücher.example\n" + md5 + "  a.zip\n", "evil.example b.example xn--bcher-kva.example !3 !4 !5 !6"},
		{"a report's addresses", "address", "", "[2001:DB8::1]:443\n203[.]0[.]113[.]9\nhxxps[://]192.0.2(.)1/a\na.example # 192.0.2.5\n192.0.2.2 ; 192.0.2.3\n192.0.2.0/33\n", "2001:db8::1 203.0.113.9 192.0.2.1 192.0.2.2=192.0.2.3 !6"},
		{"addresses in comments", "address", "", "192.0.2.1 # a, 192.0.2.8\n192.0.2.2 ; 192.0.2.9\n", "192.0.2.1=a, 192.0.2.8 192.0.2.2=192.0.2.9"},
		{"a run", "address", "", "192.0.2.1, 192.0.2.2, 192.0.2.3,\n192.0.2.4\n", "192.0.2.1 192.0.2.2 192.0.2.3 192.0.2.4"},
		{"bullets and quotes", "address", "", "- 192.0.2.1\n'192.0.2.2',\n192.0.2.3.\n192.0.2.4\u00A0# a\n", "192.0.2.1 192.0.2.2 192.0.2.3 192.0.2.4=a"},
		{"a reference after a name", "domain", "", "a.example https://blog.example/1\n", "a.example=https://blog.example/1"},
		{"a cut row", "address", "", "\"1\",\"http://192.0.2.1/\"\n\"2\",\"http://192.0.2.2", "192.0.2.1 !2"},
		{"joined values", "domain", "", "type,value\ndomain|ip,a.example|192.0.2.1\nfilename|md5,b.zip|" + md5 + "\nhostname,c.example", "a.example=192.0.2.1 c.example"},
		{"one column", "domain", "", "domain\na.example\ncom\n", "a.example com"},
		{"ranks", "domain", "", "1,a.example\n2,b.example\n", "a.example b.example"},
		{"types", "domain", "", "type,indicator,description\nhostname,a.example,x\nfilename,evil.zip,y\nCVE,CVE-2026-1,z\n", "a.example=x"},
		{"a spreadsheet", "address", "", "sep=;\nBlocked;;\nAdresse;Grund;;\n192.0.2.1;\"two\nlines; \"\"so\"\"\";;\n;;;\n192.0.2.2;;;\n", `192.0.2.1=two lines; "so" 192.0.2.2`},
		{"lines by a spreadsheet", "address", "", "\"; a, b\",,\n\"192.0.2.0/24 ; SBL1\",,\n192.0.2.1,,\n192.0.2.2,\"a\n192.0.2.3\"\n", "192.0.2.0/24=SBL1 192.0.2.1 192.0.2.2=a 192.0.2.3"},
		{"hosts by a spreadsheet", "domain", "", "\"# a, b\",\n127.0.0.1,localhost\n\"0.0.0.0\",\"a.example\"\n", "a.example"},
		{"a stray quote", "address", "", "ip,note\n192.0.2.1,\"a\n192.0.2.2,\"b\"\n", `192.0.2.1="a 192.0.2.2=b`},
		{"dotted headers", "domain", "", "source.ip,url.domain\n192.0.2.1,a.example\n", "a.example"},
		{"a column by name", "address", "DST", "src,dst\n192.0.2.1,192.0.2.2\nsrc,dst\n", "192.0.2.2"},
		{"a column by number", "address", "2", "   7 192.0.2.1\n  12 192.0.2.2\n", "192.0.2.1 192.0.2.2"},
		{"a column by key", "address", "dst.ip", `[{"src":{"ip":"192.0.2.1"},"dst":{"ip":"192.0.2.2"}}]`, "192.0.2.2"},
		{"a column that plain lines do not need", "address", "ip", "192.0.2.1\n", "192.0.2.1"},
		{"only comments", "hash", "", "# nothing today\n\n", ""},
	}
}

func summarize(list *List) string {
	var parts []string
	for i, text := range list.Entries {
		if list.Info.Notes != nil && list.Info.Notes[i] != "" {
			text += "=" + list.Info.Notes[i]
		}
		parts = append(parts, text)
	}
	for _, skipped := range list.Info.FirstSkipped {
		parts = append(parts, fmt.Sprint("!", skipped.Place.Line))
	}
	return strings.Join(parts, " ")
}

func TestEachFormGivesItsEntriesHoweverItWasSaved(t *testing.T) {
	for _, c := range formCases() {
		savings := testenv.Savings(c.text)
		savings["as it is"] = c.text
		for how, text := range savings {
			list, err := Read(strings.NewReader(text), Options{Name: "list", Match: c.match, Column: c.column})
			if err != nil {
				t.Errorf("%s, %s: %v", c.name, how, err)
				break
			}
			if got := summarize(list); got != c.want {
				t.Errorf("%s, %s:\n got %s\nwant %s", c.name, how, got, c.want)
				break
			}
		}
	}
}

func TestWhatCannotBeReadIsRefusedWithItsCause(t *testing.T) {
	for _, c := range []formCase{
		{"two columns", "address", "", "src,dst\n192.0.2.1,192.0.2.2\n", `set list_column to one of "src", "dst"`},
		{"two without a header", "address", "", "192.0.2.1;198.51.100.2\n192.0.2.3;198.51.100.4\n", "set list_column to one of 1, 2"},
		{"two between spaces", "address", "", "192.0.2.1 198.51.100.2\n192.0.2.3 198.51.100.4\n", "set list_column to one of 1, 2"},
		{"two keys", "domain", "", `{"allow":["a.example"],"deny":["b.example"]}`, `one of "allow", "deny"`},
		{"two digests of a size", "hash", "", "parent,child\n" + md5 + "," + md5, `one of "parent", "child"`},
		{"a wrong name", "domain", "uri", urlhaus, `list_column "uri" is not one of its columns: "id", "dateadded", "url",`},
		{"a wrong number", "domain", "0", "1,a.example\n", "is not one of its columns: 1, 2"},
		{"a wrong column", "domain", "id", urlhaus, `list:4: found no domain in list_column "id"`},
		{"hosts", "address", "", hostsFile, `list:12: found no address in the list, which starts with "0.0.0.0 a.example # ads, see b.example": it fits match = "domain"`},
		{"file names", "domain", "", bazaar, `it fits match = "hash", or set list_column to "file_name"`},
		{"file names without a header", "domain", "", md5 + ",evil.zip\n", `it fits match = "hash"`},
		{"only references", "domain", "", "url,link\nhttp://192.0.2.1/,https://feed.example/1\n", `it fits match = "address"`},
		{"addresses", "domain", "", `{"list":["192.0.2.1"],"name":"a.example"}`, `it fits match = "address"`},
		{"words", "address", "", "panic\ndisk full\n", "for literal text, leave match out"},
		{"an error", "domain", "", "Forbidden\n", `starts with "Forbidden"`},
		{"an error as JSON", "domain", "", `{"error":"quota","host":"a.example"}`, "an error message in JSON"},
		{"a wrong name of one column", "address", "addr", "ip\n192.0.2.1\n", `is not one of its columns: "ip"`},
		{"a number for plain lines", "address", "3", "192.0.2.1\n", "is not one of its columns: 1"},
		{"a page", "address", "", "\n<!DOCTYPE html>\n192.0.2.1\n", "an HTML or XML page"},
		{"a page as text", "", "", "<html>\n<body>no</body>\n</html>\n", "an HTML or XML page"},
		{"long JSON as text", "", "", "[" + strings.Repeat(`"192.0.2.1",`, 9000) + "1]", `it looks like JSON, so set match = "address"`},
		{"cut JSON", "address", "", `{"list":["192.0.2.1",`, "may be cut off"},
		{"cut JSON lines", "address", "", "{\"cidr\":\"192.0.2.0/24\"}\n{\"cidr\":\"19", "list:2: the JSON that starts here does not end"},
		{"bad JSON", "address", "", "[\"192.0.2.1\",\n\"192.0.2.2\" 3]", "list:2: invalid JSON"},
		{"deep JSON", "address", "", strings.Repeat("[", 100), "more than 64 levels"},
		{"binary", "address", "", "192.0.2.1\n192.0.2.2\n\x00", "list:3: a zero byte"},
	} {
		list, err := Read(strings.NewReader(c.text), Options{Name: "list", Match: c.match, Column: c.column})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s:\n got %+v, %v\nwant %s", c.name, list, err, c.want)
		}
	}
}
