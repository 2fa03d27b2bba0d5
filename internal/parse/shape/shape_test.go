package shape

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

// Stored groups are keyed by these. A change starts their cooldowns anew.
func TestShapesArePinned(t *testing.T) {
	tests := []struct{ line, want string }{
		{"", ""},
		{"Mar  3 04:05:06 gate sshd[77]: Failed password for ann from 192.0.2.1 port 4022 ssh2",
			"sshd: Failed password for <*> from <*> port <*> ssh2"},
		{"<11>1 2026-01-02T03:04:05Z gate shop 12 - [a b=\"c\"] disk 3 is full", "shop: disk <*> is full"},
		{"2026-01-02 03:04:05,678 ERROR [main] com.shop.Cart - took 12 ms", "ERROR <*> com.shop.Cart - took <*>"},
		{"[Fri Jan 02 03:04:05 2026] [core:error] [pid 7] no such script", "[core:error] <*> no such script"},
		{"KeyError: 'user_42'", "KeyError: <*>"},
		{"java.io.IOException: /tmp/x1 not found", "java.io.IOException: <*> not found"},
		{"S3Error: bucket 'logs' is gone", "S3Error: bucket <*> is gone"},
		{"Error: connect ECONNREFUSED 127.0.0.1:5432", "Error: connect ECONNREFUSED <*>"},
		{"user@1000.service: Failed with result 'timeout'.", `user@<*>.service: Failed with result "timeout".`},
		{`level=error msg="job 7 failed" err=EOF user=ann`, `level=error msg="job <*> failed" err=EOF user=<*>`},
		{`{"ts":1,"msg":"job 7 failed","level":"error","user":"ann"}`, `{level="error" msg="job <*> failed"}`},
		{`{"b":"x","a":1}`, `{a=<*> b=<*>}`},
		{`192.0.2.1 - - [02/Jan/2026:03:04:05 +0000] "GET /a;b HTTP/1.1" 502 17 "-" "curl"`, `"GET <*>" 502 <*>`},
		{"用户ann登录失败，耗时30毫秒", "用户<*>登录失败，耗时<*>毫秒"},
		{"bad \xff byte", "bad \uFFFD byte"},
		{strings.Repeat("word ", 60), strings.Repeat("word ", 48) + "wor… #bba46458"},
	}
	for _, test := range tests {
		if got := Of(test.line); got != test.want {
			t.Errorf("Of(%q)\n got %s\nwant %s", test.line, got, test.want)
		}
	}
}

func TestLinesThatDifferInValuesShareAShape(t *testing.T) {
	pairs := [][2]string{
		{"Jan  2 03:04:05 alpha cron[1]: job died", "Nov 12 13:14:15 beta cron[22]: job died"},
		{"2026-01-02T03:04:05.1+01:00 alpha kernel: oops", "<4>Nov 12 13:14:15 beta kernel: oops"},
		{"Jan  2 03:04:05 alpha My App[1]: died", "Jan  2 03:04:05 beta My App[2]: died"},
		{"Jan  2 03:04:05 a app[1]: message repeated 4 times: [ no [x] here]", "Jan  2 03:04:05 a app[1]: no [x] here"},
		{"\x1b[31mERROR\x1b[0m no disk\r", "ERROR no disk"},
		{"03:04:05 [main] ERROR a.b.Cart - lost", "03:04:05 [Signal Dispatcher] ERROR a.b.Cart - lost"},
		{"03:04:05 ERROR [main] lost", "03:04:05 ERROR [pool-1-thread-2] lost"},
		{"03:04:05 - MainThread - ERROR - lost", "03:04:05 - Thread-3 - ERROR - lost"},
		{"03:04:05 ERROR [-] lost", "03:04:05 ERROR [req-5f 7a - -] lost"},
		{"expired on Mon, 2 Feb 2026 1:02 PM CET", "expired on Sunday May 31 13:02:00 UTC 2026"},
		{"sent 12 bytes in <1 sec", "sent 2048 bytes (2.0 KB) in 01:02"},
		{"lost blocks [1]", "lost blocks [b_2, b_-3, b_4]"},
		{"missing []", "missing ['a', 'b']"},
		{"bad token xKqPzRRmTbWa", "bad token 4f1c"},
		{"mask ffffffff at -1", "mask 0x10 at 7"},
		{"no route to fe80::ab:cd", "no route to db.example.org:5432"},
		{"dial tcp redis:6379: refused", "dial tcp 10.0.0.1:6379: refused"},
		{"shop.tv:443 is down", "www.shop.hk:80 is down"},
		{"link aa:bb:cc:dd:ee:ff down", "link 00:1b:2c:3d:4e:5f down"},
		{`cannot open C:\Temp\a.txt: busy`, "cannot open ../data/b: busy"},
		{"GET https://a.example/x?y=a,b failed", "GET http://b.example/ failed"},
		{"no mail for ann@example.org", "no mail for [REDACTED]"},
		{"login token=[REDACTED] ok=true", "login token=abc ok=false"},
		{"User ann logged out", "User bob logged out"},
		{"Login failed for ann", "Login failed for bob"},
		{"Invalid user manager from 192.0.2.1", "Invalid user a from 2001:db8::1"},
		{"locked out, user: ann", "locked out, user: bob"},
		{"can't find 'ann' here", "can't find \"x\" here"},
		{`Exception in thread "main" a.b.BadError`, `Exception in thread "Signal Dispatcher" a.b.BadError`},
		{"session-4.scope: failed", "session-c12.scope: failed"},
		{`msg=paid currency=EUR name="Ann B Cole" note=`, `msg="paid" currency=USD name=bob note=x`},
		{`{"msg":"lost","a":1,"level":"warn"}`, `{"level": "warn", "b": {"c": "d e f"}, "msg": "lost"}`},
		{`{"msg":"x","stack":"BadError: 1\n at a"}`, `{"msg":"x","stack":"BadError: 2\n at b\n at c"}`},
		{`03:04:05 app {"msg":"lost 1","who":"ann"}`, `03:04:06 app {"msg":"lost 2","who":"bo`},
		{"Пользователь иван не найден за 5 мс", "Пользователь ольга не найден за 2 с"},
		{"文件/tmp/数据.txt不存在", "文件/var/a不存在"},
	}
	for _, pair := range pairs {
		if a, b := Of(pair[0]), Of(pair[1]); a != b {
			t.Errorf("%q and %q have different shapes:\n%s\n%s", pair[0], pair[1], a, b)
		}
	}
}

func TestDifferentErrorsHaveDifferentShapes(t *testing.T) {
	long := strings.Repeat("word ", 80)
	pairs := [][2]string{
		{`msg=failed error="connection refused"`, `msg=failed error="permission denied"`},
		{`msg="cannot read"`, `msg="cannot write"`},
		{"msg=failed last_error=timeout", "msg=failed last_error=refused"},
		{`what="the disk is full"`, `what="the disk is gone"`},
		{"level=error msg=slow", "level=warn msg=slow"},
		{`{"msg":"x","err":{"type":"Timeout"}}`, `{"msg":"x","err":{"type":"Refused"}}`},
		{`{"msg":"x","errors":[{"message":"no a"}]}`, `{"msg":"x","errors":[{"message":"bad a"}]}`},
		{`{"what":"the disk is full"}`, `{"what":"the disk is gone"}`},
		{`{"level":50,"msg":"x"}`, `{"level":40,"msg":"x"}`},
		{`{"msg":"x","exc_info":"Traceback (most recent call last):\n a\nKeyError: 1"}`,
			`{"msg":"x","exc_info":"Traceback (most recent call last):\n a\nOSError: 1"}`},
		{"KeyError: 'a'", "IndexError: 'a'"},
		{"S3Error: no", "EC2Error: no"},
		{"S3UploadFailed: no", "S3DeleteFailed: no"},
		{"got io.http2.Http2Exception", "got io.http2.Http3Exception"},
		{"got a.b.Timeout", "got a.b.Refused"},
		{"got rpc.Code.UNAVAILABLE", "got rpc.Code.NOT_FOUND"},
		{"findByIdOrFail threw", "saveByIdOrFail threw"},
		{"open why=ENOENT", "open why=EACCES"},
		{"got 'E2BIG'", "got 'EPERM'"},
		{"php8.2-fpm.service: failed", "nginx.service: failed"},
		{"cannot start 'a.b.service'", "cannot start 'a.c.service'"},
		{"Jan  2 03:04:05 a sshd[1]: died", "Jan  2 03:04:05 a cron[1]: died"},
		{"2026-01-02T03:04:05Z connection failed: x", "2026-01-02T03:04:05Z backup failed: x"},
		{"03:04:05 [db] ERROR timeout", "03:04:05 [cache] ERROR timeout"},
		{"03:04:05 ERROR app.db.pool timeout", "03:04:05 ERROR app.web.auth timeout"},
		{"03:04:05 ERROR [disk 1 is full] retrying", "03:04:05 ERROR [disk 1 is gone] retrying"},
		{"user creation failed", "user deletion failed"},
		{"user login failed", "user logout failed"},
		{"failed to load user: forbidden", "failed to load user: conflict"},
		{"said 'no such table'", "said 'table is locked'"},
		{"read/write error", "send/receive error"},
		{"open /a: no such file", "open /a: permission denied"},
		{`"GET / HTTP/1.1" 500 1`, `"GET / HTTP/1.1" 404 1`},
		{"Ошибка чтения 1", "Ошибка записи 1"},
		{"订单1支付失败", "订单1发货失败"},
		{long + "refused", long + "denied"},
	}
	for _, pair := range pairs {
		if Of(pair[0]) == Of(pair[1]) {
			t.Errorf("%q and %q share the shape %s", pair[0], pair[1], Of(pair[0]))
		}
	}
}

// fill puts random values in the place of each name in angle brackets.
func fill(r *rand.Rand, format string) string {
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	when := time.Unix(r.Int64N(4e9), r.Int64N(1e9)).UTC()
	name := pick("ann", "root", "www-data", "j.doe", "bob7", "Мария")
	host := pick("gate", "web-1", "db.example.org")
	return strings.NewReplacer(
		"<syslog>", when.Format(time.Stamp)+" "+host,
		"<time>", when.Format(pick(time.RFC3339Nano, time.ANSIC, time.RFC1123, time.DateTime)),
		"<name>", name,
		"<n>", fmt.Sprint(r.IntN(1<<r.IntN(30))),
		"<id>", fmt.Sprintf(pick("%08[1]x", "%08x-%04x-4a00-8000-%012[1]x", "job_%[1]d"), r.Uint32(), r.IntN(1<<16)),
		"<address>", fmt.Sprintf(pick("10.0.%d.%d", "2001:db8::%x:%x", "h%d-%d.example.net"), r.IntN(256), r.IntN(256)),
		"<path>", pick("/tmp", "/var/lib/a-b/c.d", "./x", `C:\x\y`, "https://example.org/a?b=c"),
		"<duration>", time.Duration(r.Int64N(1<<r.IntN(45))).String(),
		"<list>", strings.Repeat("17, ", r.IntN(500))+"3",
	).Replace(format)
}

func TestValuesNeverChangeTheShape(t *testing.T) {
	formats := []string{
		"<syslog> sshd[<n>]: Failed password for <name> from <address> port <n> ssh2",
		"<time> ERROR [exec-<n>] a.b.Cart - order <id> of user <name> failed after <duration>",
		"[<time>] [warn] cannot read <path>: retry <n> of <n> for shards [<list>] at <time>",
		`time="<time>" level=error msg="lost <address> after <duration>" who=<name> trace=<id>`,
		`{"time":"<time>","msg":"job <id> took <duration>","user":"<name>","ids":[<list>]}`,
		"<time> ОШИБКА заказ <id> не найден в <path>",
		"<time> 订单<id>处理失败，地址<address>",
		"KeyError: '<name>'",
	}
	r := rand.New(rand.NewPCG(1, 2))
	for _, format := range formats {
		want := Of(fill(r, format))
		for range 500 {
			line := fill(r, format)
			if got := Of(line); got != want {
				t.Fatalf("Of(%q)\n got %s\nwant %s", line, got, want)
			}
		}
	}
}

func checkShape(t *testing.T, line string) {
	t.Helper()
	got := Of(line)
	if len(got) > maxShape || !utf8.ValidString(got) || strings.ContainsAny(got, "\n\r\x1b") {
		t.Errorf("Of(%.200q) = %q, which is not one short line of UTF-8", line, got)
	}
}

func TestHugeLinesHaveShortShapes(t *testing.T) {
	for _, unit := range []string{"a", "я", "1 ", "[", "(1", `"`, "' ", `{"a":`, `{"msg":"`, "a=(", "a:", "/", "\x1b[", "\xff"} {
		checkShape(t, strings.Repeat(unit, 1<<17))
	}
}

func FuzzOf(f *testing.F) {
	f.Add("Jan  2 03:04:05 a b[1]: message repeated 2 times: [ user c from ::1 'd e' f=\"g\"]")
	f.Add("<1>1 - a b - - [c] \x1b[1m[d] /e/字.f?g,h (1 KB) «i» j@1.service")
	f.Add(`{"msg":"a\n\u001b","err":{"b":[1]},"\n":2} "GET / HTTP/1.1" 200 1`)
	f.Add("<1>1 - a b\rc - - - [d\r:error] e")
	f.Fuzz(checkShape)
}
